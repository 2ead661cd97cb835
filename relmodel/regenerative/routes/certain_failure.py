"""Times by which a process has failed for certain, because only bounded timers stand before its failure."""

from __future__ import annotations

import math

import numpy as np

from relmodel.numerics.chain import rate_matrix, strong_components
from relmodel.statespace.reachability import ReachabilityGraph


def latest_failure(graph: ReachabilityGraph) -> float:
    """The longest path to a down state, or infinity if there are loops."""
    if graph.has_speeds or (graph.sources == graph.targets).any():
        return math.inf
    links = rate_matrix(graph.size, graph.sources, graph.targets, np.ones(len(graph.sources)))
    labels, longest = strong_components(links), np.zeros(graph.size)
    if labels.max() + 1 < graph.size:
        return math.inf
    for node in np.argsort(labels).tolist():
        if not graph.down[node]:
            stay = min((graph.laws[timer].support()[1] for timer in graph.running_at(node)), default=math.inf)
            following = links.indices[links.indptr[node] : links.indptr[node + 1]]
            longest[node] = stay + longest[following].max(initial=0.0)
    return float(longest[graph.first_nodes].max())
