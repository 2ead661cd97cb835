import subprocess
import sys
from pathlib import Path

from relmodel.cli import compile
from relmodel.runtime import cache
from tests.cli.commands import run


def test_the_command_reaches_every_kernel():
    # In a process of its own, where no other test has called any. It shares the suite's cache, and so its cost.
    script = (
        "from relmodel.cli.app import app\nfrom tests.runtime.kernels import never_called\n"
        "app(['compile'], standalone_mode=False)\nprint(never_called())"
    )
    done = subprocess.run([sys.executable, "-c", script], cwd=Path(__file__).parents[2], capture_output=True, text=True)
    assert done.stderr.splitlines() == [f"Kernels for {subject}" for subject in compile.PROBLEMS]
    folder, missed = done.stdout.splitlines()
    assert missed == "[]"
    assert Path(folder) in cache.store().folders


def test_the_command_fails_if_the_kernels_cannot_be_kept(monkeypatch):
    store = cache.store()
    monkeypatch.setattr(store, "folder", None)
    monkeypatch.setattr(store, "failure", None)
    monkeypatch.setattr(compile, "PROBLEMS", {"one": lambda: store.write("entry", b"code")})
    result = run("compile")
    assert result.exit_code == 2
    assert "could not be kept: no folder can be written" in result.stderr
