"""The fault tree of Okamura and Dohi (2016), section 2.2, in which one event occurs twice."""

import relmodel as rm
from case_studies.tables import print_table


def main() -> None:
    x1, x2, x3, x4 = (rm.Component(f"x{k}", failure=rm.Exponential(rate=k / 10)) for k in (1, 2, 3, 4))
    tree = rm.FaultTree(rm.Or(x1, rm.And(x2, x3), rm.And(x2, x4)))
    formulas, law = tree.symbolic(), tree.lifetime().canonical()
    print(f"R(t) = {formulas.reliability}, and the MTTF is {formulas.mttf}.")
    print(f"The lifetime is a CF1 with alpha {law.alpha.round(4)} and rates {law.rates.round(4)}.\n")
    # The closure operations take their arguments as independent.
    twice = rm.minimum(x1.failure, rm.maximum(x2.failure, x3.failure), rm.maximum(x2.failure, x4.failure))
    print_table(
        "Unreliability",
        ["t", "the tree", "its CF1", "x2 counted twice"],
        ([t, *(f"{each:.6f}" for each in (tree.unreliability(t), law.cdf(t), twice.cdf(t)))] for t in (1, 2, 5, 10)),
    )
    print(tree.importance(1).round(4))


if __name__ == "__main__":
    main()
