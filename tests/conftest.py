import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def public_data():
    folder = Path(os.environ.get("RELMODEL_PUBLIC_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("the public data are not here; RELMODEL_PUBLIC_DATA names their folder")
    return folder


@pytest.fixture
def write(tmp_path):
    def write(name, content, encoding="utf-8"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return write


@pytest.fixture
def brief_long_runs(monkeypatch):
    """A simulation spends most of its events on the MTTF and the long run. This leaves its curves as they are."""
    monkeypatch.setattr("relmodel.simulation.simulator._work", lambda runs: min(20.0 * runs, 1e6))
