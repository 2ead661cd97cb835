"""Models as functions of their parameters, in a module that workers can import."""

import os

import relmodel as rm


def duplex(failure=1e-3, repair=0.5, coverage=0.9):
    edges = [(2, 1, 2 * coverage * failure), (2, 0, 2 * (1 - coverage) * failure), (1, 0, failure)]
    return rm.CTMC([*edges, (1, 2, repair), (0, 1, repair)], initial=2, down=[0])


def unit(repair, life=100.0):
    return rm.BlockDiagram(rm.Component("unit", failure=rm.Exponential(mean=life), repair=repair))


def fatal(failure, mark):
    """The first worker to come by this point dies."""
    if failure == 0.02 and mark and not os.path.exists(mark):
        open(mark, "w").close()
        os._exit(1)
    return duplex(failure)
