"""Running the command in this process."""

import json

from typer.testing import CliRunner

from relmodel.cli.app import app


def run(*arguments):
    return CliRunner().invoke(app, [str(each) for each in arguments], catch_exceptions=False)


def run_json(*arguments):
    def refuse(constant):
        raise AssertionError(f"{constant} is not strict JSON")

    result = run(*arguments, "--json")
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout, parse_constant=refuse)


def example(write, file_name):
    return write(file_name, run("example", file_name.rpartition(".")[0]).stdout)
