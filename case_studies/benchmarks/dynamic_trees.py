"""Dynamic fault trees beside Storm, each measure by itself. Both load the file in a warm process."""

from functools import partial
from pathlib import Path

import stormpy
import stormpy.dft

import relmodel as rm
from case_studies.benchmarks.timing import public_data, report, timed
from case_studies.tables import print_table

UNRELIABILITY, MTTF = "unreliability at 1", "MTTF"
PROPERTIES = {UNRELIABILITY: 'Pmin=? [F<=1 "failed"]', MTTF: 'Tmin=? [F "failed"]'}
# Storm's fastest settings that give the right value. Its symmetry reduction is wrong on ftpp_standard, by 6% and 2%.
# Modularisation is refused for that tree's MTTF, and gains nothing for that of hecs_3_2_2_np.
SETTINGS = {
    ("mas", UNRELIABILITY): ("modularisation", "symmetry"),
    ("mas", MTTF): ("modularisation", "symmetry"),
    ("ftpp_standard", UNRELIABILITY): ("modularisation",),
    ("ftpp_standard", MTTF): (),
    ("hecs_3_2_2_np", UNRELIABILITY): ("modularisation", "symmetry"),
    ("hecs_3_2_2_np", MTTF): ("symmetry",),
}


def solve(path: Path, measure: str) -> float:
    tree = rm.load(path)
    return tree.mttf() if measure == MTTF else tree.unreliability(1)


def storm(path: Path, measure: str, settings: tuple[str, ...]) -> float:
    environment = stormpy.dft.DftEnvironment()
    environment.analysis_environment.use_modularisation = "modularisation" in settings
    environment.model_builder_environment.use_symmetry_reduction = "symmetry" in settings
    tree = stormpy.dft.prepare_for_analysis(stormpy.dft.load_dft_galileo_file(path))
    # With no relevant event but the top, its don't-care propagation applies everywhere.
    return stormpy.dft.analyze_dft(tree, stormpy.parse_properties(PROPERTIES[measure]), environment=environment)[0]


def main() -> None:
    if not (folder := public_data("galileo")):
        return
    rows, ratios = [], []
    for (name, measure), settings in SETTINGS.items():
        path = folder / f"{name}.dft"
        ours, value = timed(partial(solve, path, measure), repeats=3)
        theirs, peer = timed(partial(storm, path, measure, settings), repeats=3)
        cells = f"{ours:.3f}", f"{theirs:.3f}", f"{value:.8g}", f"{peer:.8g}"
        rows.append([name, measure, *cells, ", ".join(settings) or "neither"])
        ratios.append(theirs / ours)
    print_table(__doc__, ["tree", "measure", "seconds", "Storm", "value", "Storm's value", "Storm's settings"], rows)
    report(f"{', '.join(f'{ratio:.1f}' for ratio in ratios)} times as fast", "2 each", min(ratios) >= 2)
