import re
import runpy
import shlex
import subprocess
from pathlib import Path

import pytest
from matplotlib import pyplot

import relmodel as rm
from tests.cli.commands import run

ROOT = Path(__file__).parents[1]
PAGES = {path.name: path for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]}
BLOCKS = {name: re.findall(r"```(\w*)\n(.*?)```", path.read_text("utf-8"), re.S) for name, path in PAGES.items()}


def shell(line):
    """This suite is itself `make test`, so make only lists its steps. Those that are relmodel's are run."""
    program, *arguments = shlex.split(line, comments=True)
    if program == "make":
        steps = subprocess.run([program, "-n", *arguments], cwd=ROOT, capture_output=True, text=True, check=True).stdout
        for step in re.findall(r"/bin/(relmodel .*)", steps):
            shell(step.replace(" relmodel/", f" {shlex.quote(str(ROOT))}/relmodel/"))
        return
    target = arguments.pop() if ">" in arguments else None
    result = run(*(each for each in arguments if each != ">"))
    assert (program, result.exit_code, "warning" in result.stderr) == ("relmodel", 0, False), result.stderr
    if target:
        Path(target).write_text(result.stdout, "utf-8")


@pytest.mark.parametrize("page", [name for name in PAGES if BLOCKS[name]])
def test_every_block_runs(page, write, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pyplot.switch_backend("agg")
    names = {}
    for language, text in BLOCKS[page]:
        if language == "python":
            names = runpy.run_path(write("block.py", text), names)
        elif language == "yaml":
            assert rm.load(write(re.match(r"# (\S+)\n", text)[1], text))
        else:
            assert language == "sh"
            for line in filter(None, text.splitlines()):
                shell(line)
    pyplot.close("all")


def test_the_readme_leads_to_every_page():
    links = {(ROOT / link).resolve() for link in re.findall(r"\]\(([^)#]+)", PAGES["README.md"].read_text("utf-8"))}
    assert links == {path.resolve() for path in [*ROOT.glob("docs/*.md"), ROOT / "docs" / "overview.png"]}


def test_the_api_page_has_every_name():
    table = [line for line in PAGES["api.md"].read_text("utf-8").splitlines() if line.startswith("| `")]
    assert sorted(re.findall(r"`(\w+)`", "".join(table))) == rm.__all__


def test_the_files_and_classes_of_the_architecture_exist():
    text = PAGES["architecture.md"].read_text("utf-8")
    paths = re.findall(r"`(\w+/[\w/]+\.py)`", text)
    assert [path for path in paths if not ((ROOT / "relmodel" / path).exists() or (ROOT / path).exists())] == []
    homes = re.findall(r"\| `([A-Z]\w+)`[^|]*\| `([\w/]+\.py)`", text)
    assert len(homes) >= 8
    assert all(f"class {name}" in (ROOT / "relmodel" / path).read_text("utf-8") for name, path in homes)
