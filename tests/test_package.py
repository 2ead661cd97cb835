import ast
import importlib.metadata
import re
import subprocess
import sys
import tomllib
from pathlib import Path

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


def test_every_imported_package_is_a_declared_dependency():
    def normal(name):
        return re.sub(r"[-_.]+", "-", name).lower()

    package = Path(rm.__file__).parent
    project = tomllib.loads((package.parent / "pyproject.toml").read_text("utf-8"))["project"]
    required = [
        *project["dependencies"],
        *(each for extra in ("arviz", "dask") for each in project["optional-dependencies"][extra]),
    ]
    declared = {normal(re.match(r"[\w.-]+", each)[0]) for each in required}
    nodes = [node for file in package.rglob("*.py") for node in ast.walk(ast.parse(file.read_text("utf-8")))]
    modules = {each.name for node in nodes if isinstance(node, ast.Import) for each in node.names}
    modules |= {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
    tops = {each.partition(".")[0] for each in modules} - sys.stdlib_module_names - {"relmodel"}
    owners = importlib.metadata.packages_distributions()
    assert [top for top in tops if not declared & {normal(each) for each in owners.get(top, [top])}] == []
