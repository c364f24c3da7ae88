"""What a command does first, when it has a process to itself."""

import resight
from resight.core.importing import importing_for_good


def launch(command: str) -> None:
    """Import the workflow of this name."""
    with importing_for_good():
        if command == "fit":
            from resight.inference.optimiser import compile_optimiser_ahead

            # That is the longest step of a first fit, and the other imports can go on beside it.
            compile_optimiser_ahead()
        getattr(resight, command, None)
