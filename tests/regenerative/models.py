"""Models that several tests use, and the comparison with simulation."""

import numpy as np

import relmodel as rm


def two_machines(repair, initial="both up", **options):
    fix_a, fix_b = rm.Timer(repair), rm.Timer(repair)
    edges = [
        *[("both up", first, 0.1) for first in ("A down", "B down")],
        ("A down", "A then B", 0.1),
        ("B down", "B then A", 0.1),
        *[(source, target, fix_a) for source, target in (("A down", "both up"), ("A then B", "B down"))],
        *[(source, target, fix_b) for source, target in (("B down", "both up"), ("B then A", "A down"))],
    ]
    return rm.MRGP(edges, initial=initial, down=["A then B", "B then A"], **options)


def alternating(up, down):
    return rm.MRGP([("up", "down", rm.Timer(up)), ("down", "up", rm.Timer(down))], initial="up", down=["down"])


def assert_covers(simulated, solved, level=0.9999):
    for name, error in solved.error.items():
        low, high = simulated.interval(name, level)
        value = getattr(solved, name)
        assert np.all((low <= value * (1 + error + 1e-12)) & (value * (1 - error - 1e-12) <= high)), name


def serviced(life=4):
    """Serviced twice, a unit is safe. It would wear out at 4, an instant at which the second service comes first."""
    service, wear = rm.Timer(rm.Deterministic(2)), rm.Timer(rm.Deterministic(life))
    edges = [("a", "b", service), ("b", "safe", service), ("a", "worn", wear), ("b", "worn", wear)]
    return rm.MRGP([("new", "a", 1.0), *edges, ("safe", "worn", 0.5)], initial="new", down=["worn"])
