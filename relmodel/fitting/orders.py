"""Numbers of phases: which are allowed, and which a search tries."""

from __future__ import annotations

from relmodel.errors import LimitError
from relmodel.runtime import checks

ORDERS = (1, 2, 3, 4, 5, 6, 8, 10, 12, 16, 20, 25, 32, 40, 50, 64, 80, 100, 128, 160, 200, 256)
MOST_PHASES = 1000


def checked_phases(phases: int) -> int:
    if (phases := checks.whole("phases", phases)) > MOST_PHASES:
        raise LimitError(f"a fit of {phases:,} phases is past the limit of {MOST_PHASES:,}. Ask for fewer.")
    return phases
