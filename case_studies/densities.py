"""The nine benchmark densities at order 4, and the structures of that order: Bražėnas (2019), chapter 2."""

import itertools
import math
from collections import Counter
from collections.abc import Callable
from typing import Any

import relmodel as rm
from case_studies.tables import print_table
from relmodel.fitting.structures import all_structures


def shifted(x: float) -> float:
    return math.exp(-x) * (1 + math.e * (x > 1)) / 2


def wavy(x: float) -> float:
    return (1 + 1 / (2 * math.pi) ** 2) * (1 - math.cos(2 * math.pi * x)) * math.exp(-x)


# Each target, the range to which Table 2.4 cuts it, and the best mean log-likelihood of Table 2.12.
TARGETS: dict[str, tuple[Any, tuple[float, float], float]] = {
    "W1": (rm.Weibull(shape=1.5, scale=1), (1.2873e-3, 4.2381), -0.7859343),
    "W2": (rm.Weibull(shape=0.5, scale=1), (8.5974e-10, 111.50), -1.1347523),
    "L1": (rm.LogNormal(mu=-1.8, sigma=1.8), (2.2782e-4, 41.668), -0.1981076),
    "L2": (rm.LogNormal(mu=-0.32, sigma=0.8), (3.0571e-2, 18.497), -0.8770272),
    "L3": (rm.LogNormal(mu=-0.02, sigma=0.2), (0.48017, 2.0047), -0.3062347),
    "U1": (rm.Uniform(0, 1), (2.9691e-3, 0.99703), -0.1257613),
    "U2": (rm.Uniform(1, 2), (1.0030, 1.9970), -0.7073650),
    "SE": (shifted, (3.8554e-2, 9.6552), -1.3234294),
    "ME": (wavy, (2.6314e-2, 8.5999), -0.9110613),
}
# Table 2.7, from 6 transitions on: cyclic structures whose density need not start at 0.
PUBLISHED = (1, 22, 118, 526, 1241, 1778, 1874, 1429, 829, 362, 132, 37, 10, 2, 1)


def cut(density: Callable[[float], float], low: float, high: float) -> rm.Lifetimes:
    """As weighted midpoints."""
    edges = [low + (high - low) * (k / 4000) ** 4 for k in range(4001)]
    points = [((a + b) / 2, b - a) for a, b in itertools.pairwise(edges)]
    return rm.Lifetimes([x for x, _ in points], weights=[1000 * density(x) * width for x, width in points])


def fits(name: str) -> list[str]:
    target, span, published = TARGETS[name]
    whole = [rm.approximate(target, phases=4, family=family).loglik for family in ("hyper-erlang", "cf1", "sparse")]
    records = cut(getattr(target, "pdf", target), *span)
    within = rm.fit(records, phases=4, family="sparse", search="exhaustive").loglik / records.weights.sum()
    return [name, *(f"{value:.5f}" for value in (*whole, within, published))]


def structures(filtered: bool) -> Counter[int]:
    listed = all_structures(4, filtered=filtered)
    return Counter(each.transitions for each in listed if each.cyclic and not each.zero_initial_density)


def main(names: tuple[str, ...] = tuple(TARGETS), count: bool = True) -> None:
    header = ["density", "hyper-Erlang", "CF1", "sparse", "all structures, on the cut density", "Table 2.12"]
    print_table("Mean log-likelihood with four phases", header, map(fits, names))
    if count:
        before, after = structures(filtered=False), structures(filtered=True)
        rows = ([size, before[size], after[size], published] for size, published in enumerate(PUBLISHED, 6))
        print_table("Cyclic structures of order 4", ["transitions", "distinct", "after the filters", "Table 2.7"], rows)


if __name__ == "__main__":
    main()
