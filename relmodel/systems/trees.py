"""Systems that are declared by their top gate or block."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from relmodel.systems.common_causes import CommonCause
from relmodel.systems.compile.planning import Declaration
from relmodel.systems.components import Element
from relmodel.systems.constraints import Constraint
from relmodel.systems.gates import checked_elements, require_block
from relmodel.systems.system import System


def graph_of(declared: Declaration) -> Any:
    import networkx

    graph, names = networkx.DiGraph(), dict[Element, str]()
    elements = declared.elements()
    # Components keep their names, which a gate may share.
    for each in sorted(elements, key=lambda element: bool(element.inputs)):
        name, count = each.name or type(each).__name__, len(graph)
        names[each] = name if each.name and name not in graph else f"{name} #{count}"
        graph.add_node(names[each], element=each, kind=type(each).__name__)
    graph.add_edges_from((names[each], names[used]) for each in elements for used in each.inputs)
    return graph


class Tree(System):
    def __init__(
        self,
        top: Element,
        *,
        crews: int | None = None,
        common_causes: Iterable[CommonCause] = (),
        constraints: Iterable[Constraint] = (),
        mission_time: float | None = None,
        tol: float = 1e-4,
    ) -> None:
        roots = checked_elements(f"the {type(self).__name__}", [top])
        if isinstance(self, BlockDiagram):
            require_block("a BlockDiagram", top)
        super().__init__(Declaration.checked(roots, common_causes, constraints, crews), mission_time, tol)

    def to_networkx(self) -> Any:
        """A DiGraph with edges from each gate or block to its inputs. Nodes carry `element` and `kind`."""
        return graph_of(self._declared)


class FaultTree(Tree):
    """A system that is down while its `top` gate is true. A component used in several places is one component.

    `crews` limits the repairs under way at once. `mission_time` is the time that `t=None` stands for.
    """


class BlockDiagram(Tree):
    """A system that is up while its `top` block works. The options are those of `FaultTree`."""
