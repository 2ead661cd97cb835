import base64
import json
import os
import shutil
import subprocess

import pytest
from lxml import etree, html
from matplotlib import image

from tests.cli.commands import example, run

BROWSER = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
NAMES = ["<b>pump</b>", "=A1", "$x_1$", "泵 &amp;"]
LAWS = {"failure": {"exponential": {"rate": 0.1}}, "repair": {"exponential": {"rate": 0.89}}}
TREE = f"""relmodel: 1
kind: fault_tree
name: "</title><script>document.title = 'run'</script>"
time_unit: h
components: {json.dumps(dict.fromkeys(NAMES, LAWS))}
top: {{and: {NAMES}}}
"""
EVENTS = (
    "relmodel: 1\nkind: event_tree\npaths: [{sequence: safe, probability: 0.9}, {sequence: lost, probability: 0.1}]"
)
COMMANDS = {
    "states": lambda write: ["solve", example(write, "coverage.yaml"), "--sensitivity", "mttf"],
    "network": lambda write: ["solve", example(write, "bridge.yaml")],
    "blocks, simulated": lambda write: ["solve", example(write, "standby.yaml"), "--simulate", 100, "--at", 500],
    "net": lambda write: ["solve", example(write, "rejuvenation.yaml"), "--at", 50],
    "tree and events": lambda write: ["solve", write("tree.yaml", TREE), write("events.yaml", EVENTS)],
    "fit": lambda write: ["fit", example(write, "repairs.csv")],
    "arrivals": lambda write: ["fit", example(write, "repairs.csv"), "--arrivals", "--shapes", "2,1"],
    "growth": lambda write: ["growth", example(write, "faults.csv"), "--model", "gamma", "--ahead", 4],
}


def report(write, *arguments):
    path = write("report.html", "")
    assert run(*arguments, "--report", path).exit_code == 0
    return path, html.fromstring(path.read_text("utf-8"))


def pictures(page):
    return [etree.fromstring(base64.b64decode(source.split(",")[1])) for source in page.xpath("//img/@src")]


@pytest.mark.parametrize("kind", COMMANDS)
@pytest.mark.usefixtures("brief_long_runs")
def test_every_report_stands_alone_with_its_answer_first(write, kind):
    _, page = report(write, *COMMANDS[kind](write))
    assert any(map(str.isdigit, page.xpath("string(//h1/following-sibling::*[1][@class='answer'])")))
    assert {"Plots", "Results", "Assumptions", "Method and estimated error"} <= set(page.xpath("//h2/text()"))
    assert all(source.startswith("data:") for source in page.xpath("//@src | //@href"))
    assert len(pictures(page)) > 1


def test_nines_downtime_and_names_as_typed(write):
    _, page = report(write, "solve", write("tree.yaml", TREE))
    figures = dict(zip(page.xpath("//dt/text()"), page.xpath("//dd/text()"), strict=True))
    # Each of the four is down for 10 / 99 of the time.
    assert (figures["nines"], figures["downtime per year"]) == ("3.9", "54.8 minutes")
    assert (page.xpath("//script | //b"), set(NAMES) <= set(page.xpath("//td/text()"))) == ([], True)
    diagram, *_, bars = pictures(page)
    assert set(NAMES) <= set(diagram.itertext()) & set(bars.itertext())


def test_warnings_are_on_the_page(write):
    _, page = report(write, "growth", write("faults.csv", "day,faults\n1,2\n2,1\n3,7\n"), "--model", "exponential")
    assert "no growth" in page.xpath("string(//p[@class='warning'])")


def test_a_report_is_written_whole_or_not_at_all(write, tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    old, model = write("report.html", "the old report"), example(write, "bridge.yaml")
    monkeypatch.setattr(os, "fsync", full)
    result = run("solve", model, "--report", old)
    assert (result.exit_code, "No space left" in result.stderr) == (2, True)
    assert (old.read_text(), set(tmp_path.iterdir())) == ("the old report", {old, model})


@pytest.mark.skipif(not BROWSER, reason="there is no Chromium here")
@pytest.mark.parametrize("kind", ["tree and events", "fit", "growth"])
def test_reports_load_in_a_browser(write, tmp_path, kind):
    path, page = report(write, *COMMANDS[kind](write))
    flags = [
        "--headless",
        "--no-sandbox",
        "--disable-gpu",
        "--disable-background-networking",
        "--window-size=1050,1200",
    ]
    flags += ["--host-resolver-rules=MAP * ~NOTFOUND", f"--user-data-dir={tmp_path / 'profile'}", "--dump-dom"]
    shown = subprocess.run(
        [BROWSER, *flags, f"--screenshot={tmp_path / 'page.png'}", path.as_uri()], capture_output=True, timeout=90
    )
    assert html.fromstring(shown.stdout.decode()).findtext(".//title") == page.findtext(".//title")
    # Only the pictures have this blue.
    pixels = image.imread(tmp_path / "page.png")[:, :, :3] * 255
    assert (abs(pixels - [0x1F, 0x62, 0xA8]).max(axis=2) < 20).sum() > 200
