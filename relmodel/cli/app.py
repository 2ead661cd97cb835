"""The commands. Numerical code is imported inside them, so that help and usage errors are instant."""

from __future__ import annotations

import math
from importlib import resources
from typing import Annotated

import typer

import relmodel
from relmodel.cli import terminal
from relmodel.errors import ModelError, RelmodelError, quoted, suggestion

BAD_INPUT = 2

app = typer.Typer(
    help="Reliability and availability, from failure records to measures with their error.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"relmodel {relmodel.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    terminal.tolerate_any_text()


def _refuse(error: RelmodelError) -> typer.Exit:
    terminal.say(f"error: {terminal.in_flags(str(error))}")
    return typer.Exit(BAD_INPUT)


def _times(lists: list[str]) -> list[float]:
    times = []
    for text in (part.strip() for each in lists for part in each.split(",")):
        try:
            times.append(float(text))
        except ValueError:
            times.append(math.nan)
        if not times[-1] >= 0:
            raise ModelError(f"--at takes times of 0 or more, as in --at 1,2.5,10, and {quoted(text)} is none.")
    return times


def _settings(pairs: list[str]) -> dict[str, str]:
    settings = {}
    for pair in pairs:
        name, equals, value = (part.strip() for part in pair.partition("="))
        if not (name and equals and value):
            raise ModelError(f"--set takes name=value, not {quoted(pair)}.")
        if name in settings:
            raise ModelError(f"--set gives {quoted(name)} twice.")
        settings[name] = value
    return settings


@app.command()
def solve(
    models: Annotated[list[str], typer.Argument(metavar="MODEL...", help="Model files, Open-PSA or Galileo files.")],
    at: Annotated[list[str] | None, typer.Option("--at", metavar="T,T,...", help="Times for the curves.")] = None,
    changes: Annotated[list[str] | None, typer.Option("--set", metavar="NAME=VALUE", help="Set a parameter.")] = None,
    top: Annotated[str | None, typer.Option(metavar="NAME", help="Solve this gate or event tree only.")] = None,
    mission_time: Annotated[float | None, typer.Option(metavar="T", help="The time of the top's probability.")] = None,
    as_json: Annotated[
        bool, typer.Option("--json", help="Write JSON: an object, or a list for several models.")
    ] = False,
    runs: Annotated[
        int | None, typer.Option("--simulate", metavar="RUNS", min=2, help="Simulate this many runs instead.")
    ] = None,
    seed: Annotated[int, typer.Option(metavar="N", min=0, help="The seed of --simulate.")] = 0,
    bounds: Annotated[
        bool, typer.Option("--bounds", help="Bound the top's probability, for a tree too large.")
    ] = False,
) -> None:
    """Solve models for availability, reliability and MTTF."""
    try:
        times, parameters = _times(at or []), _settings(changes or [])
    except RelmodelError as error:
        raise _refuse(error) from None

    from relmodel.cli import results, solving

    request = solving.Request(times, parameters, top, mission_time, runs, seed, bounds)
    documents, failure = [], None
    with terminal.reporting():
        for outcome in solving.outcomes(models, request):
            if isinstance(outcome, RelmodelError):
                failure = _refuse(outcome)
            elif as_json:
                documents.append(outcome.as_document())
            else:
                results.print_tables(outcome)
    if documents:
        results.print_json(documents if len(documents) > 1 or (failure and len(models) > 1) else documents[0])
    if failure:
        raise failure


@app.command()
def example(name: Annotated[str | None, typer.Argument(help="Without it, the examples are listed.")] = None) -> None:
    """Print an example model file, to solve or to start from."""
    folder = resources.files("relmodel.cli") / "examples"
    texts = {file.name.removesuffix(".yaml"): file.read_text("utf-8") for file in folder.iterdir() if file.is_file()}
    if name is None:
        for each in sorted(texts):
            print(f"{each:18}{texts[each].splitlines()[0].removeprefix('# ')}")
        terminal.say("\nTry: relmodel example two-machines > model.yaml && relmodel solve model.yaml --at 1,10")
    elif name in texts:
        print(texts[name], end="")
    else:
        raise _refuse(ModelError(f"there is no example {quoted(name)}.{suggestion(name, sorted(texts))}"))
