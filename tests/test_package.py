import subprocess
import sys

import grimp
import networkx

import relmodel as rm


def test_every_public_name_loads_and_is_documented():
    assert all(getattr(rm, name).__doc__ for name in rm.__all__)


def test_importing_the_command_loads_nothing_heavy():
    script = "import sys, relmodel.cli.app; print(sorted({'numpy', 'numba', 'scipy'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "[]\n"


def test_no_files_import_each_other_in_a_circle():
    imports = grimp.build_graph("relmodel", cache_dir=None)
    edges = [(each, used) for each in imports.modules for used in imports.find_modules_directly_imported_by(each)]
    assert [each for each in networkx.strongly_connected_components(networkx.DiGraph(edges)) if len(each) > 1] == []
