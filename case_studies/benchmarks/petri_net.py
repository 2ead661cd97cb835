"""The workstation cluster at N = 128, beside Storm on the same measures."""

import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from case_studies import cluster
from case_studies.benchmarks.timing import difference, peak_gigabytes, report, timed
from case_studies.tables import print_table

SIZE, TIME = 128, 20
# The other fields of a solution follow from these by arithmetic.
PROPERTIES = {
    "unavailability": f'P=? [F[{TIME},{TIME}] "down"]',
    "interval_unavailability": f'R{{"share"}}=? [C<={TIME}]',
    "unreliability": f'P=? [F<={TIME} "down"]',
    "mttf": 'T=? [F "down"]',
    "steady_unavailability": 'S=? ["down"]',
    "failure_frequency": 'R{"failures"}=? [S]',
}


def up(size: int, without: str | None = None) -> str:
    """Premium service in the PRISM language, if need be after one more failure."""
    left, right, left_switch, right_switch, backbone = (f"({unit}-{int(unit == without)})" for unit in cluster.RATES)
    return (
        f"(({left}>={size} & {left_switch}=1) | ({right}>={size} & {right_switch}=1)"
        f" | ({left}+{right}>={size} & {left_switch}+{right_switch}+{backbone}=3))"
    )


def prism(size: int) -> str:
    """The chain of `cluster.net(size, size)`."""
    variables, commands, failures = [f"mending : [0..{len(cluster.RATES)}] init 0;"], [], []
    for k, (unit, (failure, repair)) in enumerate(cluster.RATES.items(), 1):
        count = size if unit in ("left", "right") else 1
        variables.append(f"{unit} : [0..{count}] init {count};")
        commands += [
            f"<> {unit}>0 -> {failure}*{unit} : ({unit}'={unit}-1);",
            f"<> mending=0 & {unit}<{count} -> 10 : (mending'={k});",
            f"<> mending={k} & {unit}<{count} -> {repair} : (mending'=0) & ({unit}'={unit}+1);",
        ]
        failures.append(f"{up(size)} & !{up(size, without=unit)} : {failure}*{unit};")
    model = ["ctmc", "module cluster", *variables, *commands, "endmodule", f'label "down" = !{up(size)};']
    share = f'rewards "share" !{up(size)} : 1/{TIME}; endrewards'
    return "\n".join([*model, share, 'rewards "failures"', *failures, "endrewards"])


def build(size: int) -> tuple[Any, Any]:
    """Storm's chain and the properties. Bisimulation halves the chain, and saves more than it costs."""
    import stormpy

    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "cluster.sm")).write_text(prism(size))
        program = stormpy.parse_prism_program(path)
    properties = stormpy.parse_properties(";".join(PROPERTIES.values()), program)
    return stormpy.transformations.perform_bisimulation(
        stormpy.build_model(program, properties), properties
    ), properties


def check(chain: Any, name: str, formula: Any) -> float:
    """By the fastest solver that comes within 1e-4. On the MTTF, Gauss-Seidel stops short and the default fails."""
    import stormpy
    from stormpy.environments import EquationSolverType, NativeLinearEquationSolverMethod

    environment = stormpy.Environment()
    solver = environment.solver()
    solver.set_linear_equation_solver_type(EquationSolverType.EIGEN if name == "mttf" else EquationSolverType.NATIVE)
    solver.native().method = NativeLinearEquationSolverMethod.GAUSS_SEIDEL
    solver.native().precision = stormpy.Rational(1e-4)
    result = stormpy.model_checking(chain, formula, only_initial_states=True, environment=environment)
    return result.get_value(chain.initial_states[0])


def main(size: int = SIZE) -> None:
    cluster.net(8, 8).solve([TIME])
    ours, solution = timed(lambda: cluster.net(size, size).solve([TIME]))
    # Storm is imported after this, so that the memory is ours alone.
    figure = f"{solution.states:,} states, every measure: {ours:.1f} s and {peak_gigabytes():.2f} GB"
    report(figure, "2 GB", peak_gigabytes() < 2)
    build(2)
    theirs, (chain, properties) = timed(partial(build, size))
    rows = [[f"building, and lumping to {chain.nr_states:,} states", f"{theirs:.1f}", "", "", ""]]
    for name, formula in zip(PROPERTIES, properties, strict=True):
        seconds, peer = timed(partial(check, chain, name, formula))
        value = np.ravel(getattr(solution, name))[0]
        rows.append([name, f"{seconds:.1f}", f"{peer:.8g}", f"{value:.8g}", f"{difference(peer, value):.0e}"])
        theirs += seconds
    print_table(__doc__, ["work", "Storm's seconds", "Storm's value", "relmodel's", "difference"], rows)
    print(f"In all: relmodel {ours:.1f} s, Storm {theirs:.1f} s\n")
