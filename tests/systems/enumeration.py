"""Random static trees, and their properties by going through every combination of failures."""

import itertools
import math
from fractions import Fraction

import relmodel as rm


def random_tree(random, parts, negation, gates=8):
    pool = list(parts)
    for _ in range(gates):
        recent = random.choice(len(pool), size=min(len(pool), random.integers(2, 5)), replace=False)
        inputs = list(dict.fromkeys([pool[-1], *(pool[k] for k in recent)]))
        kind = random.choice(["or", "and", "vote", "xor", "not"][: 5 if negation else 3])
        if kind == "not":
            pool.append(rm.And(rm.Not(inputs[0]), *inputs[1:2]) if random.random() < 0.5 else rm.Not(inputs[0]))
        elif kind == "vote":
            pool.append(rm.AtLeast(int(random.integers(1, len(inputs) + 1)), *inputs))
        else:
            pool.append({"or": rm.Or, "and": rm.And, "xor": rm.Xor}[kind](*inputs))
    return pool[-1]


def is_down(element, failed):
    if isinstance(element, rm.Component):
        return element.name in failed
    count, size = sum(is_down(each, failed) for each in element.inputs), len(element.inputs)
    return {
        rm.Or: count > 0,
        rm.Series: count > 0,
        rm.And: count == size,
        rm.Parallel: count == size,
        rm.AtLeast: count >= getattr(element, "k", 0),
        rm.KOutOfN: size - count < getattr(element, "k", 0),
        rm.Xor: count % 2 == 1,
        rm.Not: count == 0,
    }[type(element)]


def subsets(names):
    return [frozenset(each) for size in range(len(names) + 1) for each in itertools.combinations(names, size)]


def probability(states, chances):
    """Of a list of sets of failed parts, in exact fractions."""
    chances = {name: Fraction(chance) for name, chance in chances.items()}
    return sum(math.prod(p if name in failed else 1 - p for name, p in chances.items()) for failed in states)


def minimal(sets):
    return {each for each in sets if not any(other < each for other in sets)}
