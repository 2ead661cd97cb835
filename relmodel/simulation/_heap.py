"""Kernels for the event list: a binary heap of clocks by their due times, in which any clock can be found."""

from __future__ import annotations

from typing import NamedTuple

from relmodel.runtime.arrays import Floats, Ints
from relmodel.runtime.compiler import bare_kernel


class Heap(NamedTuple):
    dues: Floats
    clocks: Ints
    # For each clock, its place in the other two, or -1.
    places: Ints


@bare_kernel
def put(heap: Heap, size: int, place: int, clock: int, due: float) -> None:
    """Fill a place among the first `size`, and move the clock up or down from there."""
    dues, clocks, places = heap
    while place and dues[(place - 1) >> 1] > due:
        parent = (place - 1) >> 1
        dues[place], clocks[place], places[clocks[parent]] = dues[parent], clocks[parent], place
        place = parent
    while 2 * place + 1 < size:
        child = 2 * place + 1
        child += child + 1 < size and dues[child + 1] < dues[child]
        if dues[child] >= due:
            break
        dues[place], clocks[place], places[clocks[child]] = dues[child], clocks[child], place
        place = child
    dues[place], clocks[place], places[clock] = due, clock, place


@bare_kernel
def next_due_by(heap: Heap, size: int, place: int, time: float) -> int:
    """In a walk from place 0 over all that are due by the time, the place after this one; at the end, 0."""
    place = 2 * place + 1
    while place and not (place < size and heap.dues[place] <= time):
        while place and not place & 1:
            place = (place - 1) >> 1
        place += place > 0
    return place
