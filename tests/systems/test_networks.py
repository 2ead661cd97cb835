import networkx as nx
import numpy as np
import pytest

import relmodel as rm
from tests.oracles import close
from tests.systems.enumeration import minimal, probability, subsets


def with_links(graph, chance):
    for k, (*_, data) in enumerate(graph.edges(data=True)):
        data["component"] = rm.Component(f"link{k}", probability=chance)
    return graph


def test_the_bridge():
    graph = with_links(nx.Graph(["sa", "sb", "ab", "at", "bt"]), 0.05)
    bridge = rm.Network(graph, source="s", target="t")
    assert bridge.reliability(1) == close(0.994780625, 1e-14)
    assert bridge.count_cut_sets() == len(bridge.path_sets()) == 4
    assert nx.utils.graphs_equal(bridge.to_networkx(), graph)


@pytest.mark.parametrize("seed", range(24))
def test_random_networks_agree_with_enumeration(seed):
    random, chances = np.random.default_rng(seed), {}
    graph = (nx.MultiDiGraph if seed % 2 else nx.MultiGraph)([(0, 2), (2, 3), (3, 1)])
    graph.add_edges_from(random.integers(0, 6, (9, 2)).tolist())
    for *_, data in random.permutation(np.array([*graph.edges(data=True), *graph.nodes(data=True)], object))[:11]:
        name = f"p{random.integers(9)}"
        data["component"] = chances.setdefault(name, rm.Component(name, probability=random.uniform(0.01, 0.5)))

    def cut(failed):
        working = [*failed, None]
        nodes = {k for k, part in graph.nodes(data="component") if not part or part.name not in working}
        edges = [(a, b) for a, b, part in graph.edges(data="component") if not part or part.name not in working]
        left = type(graph)(edges).subgraph(nodes)
        return not (0 in left and 1 in left and nx.has_path(left, 0, 1))

    down, network = [each for each in subsets(chances) if cut(each)], rm.Network(graph, source=0, target=1)
    assert network.probability() == close(probability(down, {k: v.probability for k, v in chances.items()}), 1e-12)
    assert set(network.cut_sets()) == minimal(down)


def test_a_grid_that_is_its_own_dual_connects_half_the_time():
    graph = with_links(nx.grid_2d_graph(7, 6), 0.5)
    graph.add_edges_from([*(("s", (0, k)) for k in range(6)), *(("t", (6, k)) for k in range(6))])
    assert rm.Network(graph, source="s", target="t").probability() == close(0.5, 1e-13)


def test_a_long_ring():
    ring = rm.Network(with_links(nx.cycle_graph(2000), 1e-4), source=0, target=1000)
    assert ring.probability() == close(np.expm1(1000 * np.log1p(-1e-4)) ** 2, 1e-11)


@pytest.mark.parametrize(
    ("graph", "message"),
    [
        (with_links(nx.Graph(["sa", "bt"]), 0.1), "no path leads"),
        (with_links(nx.Graph(["sa", "aT"]), 0.1), 'Did you mean "T"'),
        (nx.Graph(["st"]), "nothing can fail"),
        (nx.Graph([("s", "t", {"component": 0.1})]), "no rm.Component"),
        (nx.Graph([("s", "t", {"part": rm.Component("a", probability=0.1)})]), 'belongs under "component"'),
        (["st"], "needs a networkx graph"),
    ],
)
def test_bad_networks_are_refused(graph, message):
    with pytest.raises(rm.ModelError, match=message):
        rm.Network(graph, source="s", target="t")
