import subprocess
import sys

SCRIPT = """
import gc, sys
from resight.core.importing import importing_for_good

with importing_for_good():
    import numpy as np, scipy.special
print("numpy.testing._private" in sys.modules, gc.isenabled())
from numpy.testing import assert_equal
print(assert_equal is np.testing.assert_equal, callable(np.f2py.get_include))
"""


def test_the_parts_of_numpy_that_are_put_off_still_serve_a_plug_in():
    printed = subprocess.check_output([sys.executable, "-c", SCRIPT], text=True)
    assert printed == "False True\nTrue True\n"
