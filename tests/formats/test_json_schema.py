import json
from pathlib import Path

import jsonschema
import pytest
from ruamel.yaml import YAML

import relmodel as rm
from tests.cli.commands import run
from tests.formats.test_systems_in_files import TREE

ROOT = Path(__file__).parents[2]
FILES = sorted([*ROOT.glob("relmodel/cli/examples/*.yaml"), *ROOT.glob("tests/stored/*.yaml")])


@pytest.fixture(scope="module")
def validator():
    jsonschema.Draft202012Validator.check_schema(schema := json.loads(run("schema").stdout))
    return jsonschema.Draft202012Validator(schema)


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.name)
def test_what_people_write_and_what_is_saved_are_valid(validator, path, tmp_path):
    rm.save(rm.load(path), saved := tmp_path / "saved.json")
    document = json.loads(saved.read_text()) | {"$schema": "relmodel.schema.json"}
    assert [list(validator.iter_errors(each)) for each in (YAML(typ="safe").load(path), document)] == [[], []]
    saved.write_text(json.dumps(document))
    assert type(rm.load(saved)) is type(rm.load(path))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("kind: fault_tree", "kind: tree"),
        ("relmodel: 1", "relmodel: 2"),
        ("components:", "componets:"),
        ("failure:", "fails:"),
        ("exponential:", "exponental:"),
        ("rate:", "speed:"),
        ("or:", "nor:"),
    ],
)
def test_the_schema_and_the_reader_refuse_alike(validator, write, old, new):
    assert validator.is_valid(YAML(typ="safe").load(TREE))
    assert not validator.is_valid(YAML(typ="safe").load(TREE.replace(old, new)))
    with pytest.raises(rm.ModelError):
        rm.load(write("tree.yaml", TREE.replace(old, new)))
