"""Plants that wear out: the time of `solve`, the simulator beside RePyability's, and what acceleration gains."""

import csv
import math
import warnings
from pathlib import Path

import relmodel as rm
from case_studies.benchmarks.timing import difference, peak_gigabytes, public_data, report, timed
from case_studies.tables import print_table

YEAR, LONG = 8760, 2.5e6
# The references are printed to ten digits at most.
ROUNDING = 5e-10


def peer_of(path: Path):
    """A series of k-out-of-n blocks, with a junction that never fails after each."""
    import surpyval
    from repyability import PerfectReliability, RepairableRBD
    from ruamel.yaml import YAML

    declared, parts, edges, needed, before = YAML(typ="safe").load(path), {}, [], {}, "in"
    for name, part in declared["components"].items():
        life, repair = rm.Weibull(**part["failure"]["weibull"]), rm.LogNormal(**part["repair"]["lognormal"])
        parts[name] = {
            "reliability": surpyval.Weibull.from_params([life.scale, life.shape]),
            "repairability": surpyval.LogNormal.from_params([repair.mu, repair.sigma]),
        }
    for number, block in enumerate(blocks := declared["top"]["series"], 1):
        after = f"after {number}" if number < len(blocks) else "out"
        parts |= {after: PerfectReliability} if number < len(blocks) else {}
        edges += [edge for name in block["of"] for edge in ((before, name), (name, after))]
        needed[after], before = block["k_out_of_n"], after
    return RepairableRBD(edges, parts, k=needed, repair_crews=declared.get("crews"))


def peer_runs(peer, time: float, runs: int) -> tuple[float, float, float]:
    """Seconds, the interval unavailability, and the half-width of its 95% interval as a share of it."""
    options = {"engine": "numba", "control_variate": False, "conditional": False, "curve_points": 2, "n_jobs": -1}
    peer.availability(time, mc_samples=4, seed=0, **options)
    seconds, result = timed(lambda: peer.availability(time, mc_samples=runs, seed=1, **options))
    shares = 1 - result.uptimes / time
    return seconds, shares.mean(), 1.96 * shares.std() / math.sqrt(runs) / shares.mean()


def to_one_percent(seconds: float, error: float) -> float:
    return seconds * (error / 0.01) ** 2


def distance(solution: rm.Solution, row: dict[str, str]) -> float:
    """From a reference, as a share of the stated error plus the reference's own, which is at least its rounding."""
    name = row["measure"]
    allowed = solution.error[name] + max(float(row["relative_uncertainty"]), ROUNDING)
    return difference(getattr(solution, name), float(row["value"])) / allowed


def solving(folder: Path) -> dict[str, float]:
    rows, times, distances = [], {}, []
    references = list(csv.DictReader((folder / "expected.csv").read_text().splitlines()))
    for path in sorted(folder.glob("*.yaml")):
        own = [row for row in references if row["file"] == path.name]
        time = max(float(row["t"] or YEAR) for row in own)
        times[path.stem], solution = timed(lambda path=path, time=time: rm.load(path).solve([time]))
        errors = [solution.error[name] for name in ("unavailability", "unreliability", "mttf", "steady_unavailability")]
        distances.append(max(distance(solution, row) for row in own))
        cells = f"{times[path.stem]:.1f}", *(f"{each:.1e}" for each in errors), f"{distances[-1]:.2f}"
        rows.append([path.stem, *cells, "simulation" in solution.method])
    header = ["plant", "s", "U(t)", "F(t)", "MTTF", "U", "distance from the references", "simulated"]
    print_table("Every measure, and the stated errors", header, rows)
    report(f"At most {max(distances):.2f} of the two errors from a reference", "1", max(distances) <= 1)
    report(f"At most {max(times.values()):.0f} s and {peak_gigabytes():.1f} GB", "30 s", max(times.values()) < 30)
    return times


def plain(model, time: float, runs: int) -> tuple[float, rm.Simulation]:
    return timed(lambda: model.simulate(time, measures="interval_unavailability", runs=runs, seed=1, method="plain"))


def beside_the_peer(folder: Path, solved_in: float) -> None:
    model, peer = rm.load(path := folder / "plant_31_crews_2.yaml"), peer_of(path)
    for time, runs in ((YEAR, 200_000), (LONG, 1500)):
        (ours, result), (theirs, value, error) = plain(model, time, runs), peer_runs(peer, time, runs)
        figure = f"{runs:,} runs to {time:g}: {ours:.2f} s ({result.interval_unavailability:.3g})"
        figure += f", RePyability {theirs:.2f} s ({value:.3g})"
        report(figure, "as fast", ours <= theirs)
    ours, _ = timed(lambda: model.simulate(measures="steady_unavailability", tol=0.01, seed=1))
    theirs = to_one_percent(theirs, error)
    report(f"The long run to 1%: {ours:.1f} s, RePyability {theirs:.1f} s by extrapolation", "half", ours <= theirs / 2)
    seconds, _, error = peer_runs(peer_of(folder / "plant_100.yaml"), YEAR, 60_000)
    theirs = to_one_percent(seconds, error)
    report(
        f"plant_100: solved in {solved_in:.1f} s, simulated to 1% by RePyability in {theirs:.1f} s",
        "a tenth",
        solved_in < theirs / 10,
    )


def acceleration(folder: Path) -> None:
    """Plain runs see too few outages to time. With lengths of one CV², 1% takes 2 * 196² of them."""
    for name, precision, target in (("rare_30_crews_2", 0.02, 100), ("rare_100_crews_2", 0.05, 1000)):
        model, names = rm.load(folder / f"{name}.yaml"), ["steady_unavailability", "failure_frequency"]
        seconds, result = timed(lambda m=model, n=names, p=precision: m.simulate(measures=n, tol=p, seed=1))
        ours, hours_a_second = to_one_percent(seconds, result.error[names[0]]), 200 * LONG / plain(model, LONG, 200)[0]
        slow = 2 * 196**2 / result.failure_frequency / hours_a_second
        report(
            f"{name} to 1%: {ours:.0f} s accelerated, {slow:.0f} s plain: {slow / ours:.0f} times",
            str(target),
            slow / ours >= target,
        )


def cost_of_an_event() -> None:
    costs = []
    for count in (30, 300, 3000):
        lives = [rm.Weibull(shape=2, mean=8000 + k) for k in range(count)]
        parts = [
            rm.Component(f"p{k}", failure=life, repair=rm.LogNormal(mean=20, cv2=1)) for k, life in enumerate(lives)
        ]
        pairs = [rm.Parallel(*parts[k : k + 2]) for k in range(0, count, 2)]
        model, events_an_hour = (
            rm.BlockDiagram(rm.Series(*pairs), crews=count // 15),
            sum(2 / each.mean() for each in lives),
        )
        plain(model, 1.0, 2)
        seconds, _ = timed(
            lambda m=model, e=events_an_hour: m.simulate(
                3e5 / e, measures="unavailability", runs=48, seed=1, method="plain"
            )
        )
        costs.append(seconds / (48 * 3e5) * 1e9)
    growth = max(costs[1] / costs[0], costs[2] / costs[1])
    report(
        "An event with 30, 300 and 3,000 parts: {:.0f}, {:.0f} and {:.0f} ns".format(*costs),
        "twice for ten times",
        growth <= 2,
    )


def main() -> None:
    warnings.simplefilter("ignore", rm.AccuracyWarning)
    cost_of_an_event()
    if folder := public_data("plants"):
        rm.load(folder / "plant_7.yaml").solve([YEAR])
        times = solving(folder)
        acceleration(folder)
        beside_the_peer(folder, times["plant_100"])
