import subprocess
import sys

import relmodel as rm


def test_every_public_name_loads_and_is_documented():
    assert all(getattr(rm, name).__doc__ for name in rm.__all__)


def test_importing_the_command_loads_nothing_heavy():
    script = "import sys, relmodel.cli.app; print(sorted({'numpy', 'numba', 'scipy'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "[]\n"
