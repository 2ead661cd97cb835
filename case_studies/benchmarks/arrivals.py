"""A step of EM on the dissertation's process, beside line-solver's copy of BuTools, and on up to 50 million gaps."""

import contextlib
import io
from functools import partial
from typing import Any

import relmodel as rm
from case_studies.arrivals import PROCESS, SHAPES
from case_studies.benchmarks.timing import BUTOOLS, peak_gigabytes, report, timed
from case_studies.tables import print_table

STEPS = 10
PEER_GAPS = 20_000


def nanoseconds(gaps: Any, start: Any, steps: int = STEPS, **options: Any) -> float:
    """For each gap and step. The time of a fit without steps is taken off."""
    fit = partial(rm.fit_arrivals, gaps, start=start, tol=0, **options)
    none, some = (timed(partial(fit, max_iterations=count), repeats=3)[0] for count in (0, steps))
    return (some - none) / steps / len(gaps) * 1e9


def peer(gaps: Any) -> tuple[float, float]:
    """Its nanoseconds for each gap and step, and its log-likelihood for each gap after `STEPS` steps."""
    from line_solver.lib.thirdparty.butools.fitting import MAPFromTrace

    with contextlib.redirect_stdout(io.StringIO()):
        # It returns the log-likelihood from before its last step.
        (few, _), (many, (*_, loglik)) = (
            timed(partial(MAPFromTrace, gaps, SHAPES, maxIter=count, stopCond=0)) for count in (1, 1 + STEPS)
        )
    return (many - few) / STEPS / len(gaps) * 1e9, loglik


def main() -> None:
    gaps = PROCESS.simulate(50_000_000, seed=1)
    start = rm.fit_arrivals(gaps[:PEER_GAPS], SHAPES, max_iterations=20)
    short, long = nanoseconds(gaps[:5_000_000], start), nanoseconds(gaps, start)
    figure = f"{short:.1f} ns a gap and step on 5 million, and {long:.1f} on 50 million, in {peak_gigabytes():.2f} GB"
    report(figure, "linear time, in under 2 GB", long < 1.2 * short and peak_gigabytes() < 2)
    theirs, loglik = peer(few := gaps[:PEER_GAPS])
    ours, own = nanoseconds(few, start), rm.fit_arrivals(few, SHAPES, max_iterations=STEPS, tol=0).loglik / len(few)
    print(f"On {len(few):,} gaps, with the log-likelihood a gap after {STEPS} steps: {ours:.0f} ns, {own:.4f}")
    figure = f"{BUTOOLS}: {theirs:,.0f} ns, {loglik:.4f}; {theirs / short:,.0f} times our step on 5 million"
    report(figure, "700", theirs > 700 * short)
    rows = [["serial", f"{nanoseconds(gaps[: 2**20], start, 2, algorithm='serial'):.0f}", ""]]
    for name in ("one-pass", "two-pass", "three-pass"):
        times = (nanoseconds(gaps[: 2**20], start, 2, algorithm=name, cache=cache) for cache in (True, False))
        rows.append([name, *(f"{each:.0f}" for each in times)])
    print_table("Nanoseconds a gap and step", ["algorithm", "densities cached", "not cached"], rows)
