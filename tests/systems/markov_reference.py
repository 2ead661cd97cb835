"""Dependent systems of exponential parts as plain Markov chains, by rules that share no code with the compiler."""

import relmodel as rm
from tests.systems.enumeration import is_down


def chain_of(top, parts, crews):
    """A state is the failed parts in the order of their failure, those in repair, and the unit of each standby."""
    by_name, standbys = {each.name: each for each in parts}, []

    def collect(element):
        standbys.extend([element] * (isinstance(element, rm.Standby) and element not in standbys))
        for each in element.inputs:
            collect(each)

    collect(top)

    def down(element, failed):
        if isinstance(element, rm.Component):
            return element.name in failed
        if isinstance(element, rm.PriorityAnd):
            names = [each.name for each in element.inputs]
            return [name for name in failed if name in names] == names
        inputs = [rm.Component(str(k), probability=0) for k in range(len(element.inputs))]
        kind = rm.Parallel if isinstance(element, rm.Standby) else type(element)
        plain = kind(element.k, *inputs) if hasattr(element, "k") else kind(*inputs)
        return is_down(plain, {str(k) for k, each in enumerate(element.inputs) if down(each, failed)})

    def settled(failed, mending, using):
        waiting = [name for name in failed if by_name[name].repair and name not in mending]
        waiting.sort(key=lambda name: -by_name[name]._behaviour.priority)
        working = [[each.name for each in block.inputs if each.name not in failed] for block in standbys]
        using = tuple(unit if unit in units else (*units, None)[0] for unit, units in zip(using, working, strict=True))
        return failed, mending | set(waiting[: crews - len(mending)]), using

    states, edges = [settled((), frozenset(), (None,) * len(standbys))], []
    known = set(states)
    for state in states:
        failed, mending, using = state
        for name, part in by_name.items():
            if name in mending:
                rate, target = part.repair.rate, settled(tuple(k for k in failed if k != name), mending - {name}, using)
            elif name not in failed:
                speeds = [block.dormancy for block in standbys if part in block.inputs and name not in using]
                rate, target = part.failure.rate * min(speeds, default=1), settled((*failed, name), mending, using)
            else:
                continue
            edges.append((state, target, rate))
            states.extend([target] * (target not in known))
            known.add(target)
    return rm.CTMC(edges, initial={states[0]: 1}, down=[each for each in states if down(top, each[0])])
