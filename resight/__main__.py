"""Run the command line as `python -m resight`."""

import sys

from resight.cli import main

if __name__ == "__main__":
    sys.exit(main())
