"""Batches of runs. Each has its own random stream, so results do not depend on the number of workers."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from relmodel.distributions.bounded import Tests
from relmodel.errors import ModelError
from relmodel.runtime import parallel, progress
from relmodel.runtime.arrays import Floats
from relmodel.simulation import _events
from relmodel.simulation._events import Goal
from relmodel.statespace.process import Process
from relmodel.statespace.state_graph import NONE

BATCHES = 8
EVENTS_PER_TURN = 1_000_000
DRAW_CELLS = 1_000_000
# As a share of its period: a test comes just after its instant, by more than a long run's clocks can be off.
TEST_DELAY = 1e-7


class Batch:
    def __init__(self, process: Process, goal: Goal, seed: np.random.SeedSequence) -> None:
        self._graph, self._goal, self._random = process.graph, goal, np.random.default_rng(seed)
        rows = {law: row for row, law in enumerate(dict.fromkeys(process.laws))}
        self._laws, self._refills = list(rows), np.zeros(len(rows), dtype=np.int64)
        ends = np.array([law.support() for law in process.laws]).reshape(-1, 2)
        self._timers = _events.Timers(
            np.array([rows[law] for law in process.laws], dtype=np.int64),
            np.array(process.resumes, dtype=bool),
            np.where(ends[:, 0] == ends[:, 1], ends[:, 0], 0.0),
            np.array(
                [law.first + TEST_DELAY * law.value if isinstance(law, Tests) else NONE for law in process.laws], float
            ),
            np.array([process.restarts.get(k, NONE) for k in range(len(process.laws))], dtype=np.int64),
            process.competing,
        )
        self.walk = _events.Walk(
            counters=np.zeros(9, dtype=np.int64),
            clocks=np.zeros(4),
            state=np.zeros(process.graph.starts.shape[1], dtype=np.int64),
            remaining=np.full(len(process.laws), float(NONE)),
            aged=np.zeros(len(process.laws), dtype=np.int64),
            draws=np.empty((len(rows), int(np.clip(DRAW_CELLS // max(len(rows), 1), 64, 32_768)))),
            draws_left=np.zeros(len(rows), dtype=np.int64),
            tallies=np.zeros((len(goal.times), 6)),
            first_failures=np.zeros(goal.runs if goal.failure else 0),
            spells=np.zeros((goal.runs if goal.events else 0, _events.STAGES, 3)),
        )

    @property
    def events(self) -> int:
        return int(self.walk.counters[_events.EVENTS])

    @property
    def done(self) -> float:
        """The runs made, with the share of its times that the current one has covered."""
        horizon = self._goal.times[-1] if len(self._goal.times) else 0.0
        under_way = horizon and self.walk.counters[_events.BEGUN] and self.walk.clocks[_events.NOW] / horizon
        return float(self.walk.counters[_events.RUN] + min(under_way, 0.99))

    def turn(self) -> bool:
        """Go on for a while, and say whether all runs are made."""
        pause_at = self.events + EVENTS_PER_TURN
        while (law := _events.advance(self._graph, self._timers, self._goal, self.walk, self._random, pause_at)) >= 0:
            count = min(256 * 4 ** min(int(self._refills[law]), 4), self.walk.draws.shape[1])
            self.walk.draws[law, :count] = self._laws[law]._draw(count, self._random)
            self.walk.draws_left[law] = count
            self._refills[law] += 1
        if law == _events.INVALID:
            raise ModelError(
                "a run reached a state with a rate, a weight or a number of tokens that is not valid, or in which "
                "immediate transitions fire for ever. Solving the model names the state."
            )
        return law == _events.FINISHED


@dataclass(frozen=True)
class Runs:
    """What all batches saw. See `_events` for the columns."""

    events: int
    tallies: Floats
    first_failures: Floats
    spells: Floats


def _turned(batch: Batch) -> tuple[Batch, bool]:
    """On another machine, the batch is a copy."""
    batch.walk = _events.Walk._make(np.require(each, requirements="W") for each in batch.walk)
    return batch, batch.turn()


def run(process: Process, goal: Goal, seed: np.random.SeedSequence, most_events: float) -> Runs | None:
    """All the runs, or None as soon as they look like needing more than `most_events`."""
    shares = [goal.runs // BATCHES + (k < goal.runs % BATCHES) for k in range(min(BATCHES, goal.runs))]
    streams = seed.spawn(len(shares))
    batches = [Batch(process, goal._replace(runs=runs), stream) for runs, stream in zip(shares, streams, strict=True)]
    busy = list(range(len(batches)))
    with progress.task("Simulation") as report:
        while True:
            turns = list(parallel.mapped(_turned, [batches[k] for k in busy], "threads"))
            for k, (batch, _) in zip(busy, turns, strict=True):
                batches[k] = batch
            if not (busy := [k for k, (_, over) in zip(busy, turns, strict=True) if not over]):
                break
            done = sum(batch.done for batch in batches)
            # Runs to failure that are under way show no progress, and are given the benefit of the doubt.
            if sum(batch.events for batch in batches) * goal.runs > most_events * (done + len(busy) * goal.failure):
                return None
            report(done / goal.runs)
    walks = [batch.walk for batch in batches]
    return Runs(
        sum(batch.events for batch in batches),
        np.sum([walk.tallies for walk in walks], axis=0),
        np.concatenate([walk.first_failures for walk in walks]),
        np.concatenate([walk.spells for walk in walks]),
    )
