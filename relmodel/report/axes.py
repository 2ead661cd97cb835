"""What all pictures share: their axes, their colours, and names that stay text."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, Any

from matplotlib.axes import Axes
from matplotlib.ticker import ScalarFormatter

from relmodel.errors import ModelError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    class NewAxes(Axes):
        """Axes on a figure of their own. To a type checker, others may be on a subfigure, which has no `savefig`."""

        @property
        def figure(self) -> Figure: ...


BLUE, RED, GREY, INK = "#1f62a8", "#c2410c", "#8a919b", "#1f2933"
PALE_BLUE, PALE_RED, PALE_GREY = "#e3eefa", "#fde3d7", "#eceff2"
# Without this, matplotlib would read a name such as $x_1$ as a formula.
AS_TYPED: dict[str, Any] = {"parse_math": False, "usetex": False}
PLOT_SIZE = (6.4, 3.8)


def shown(name: object, most: int = 60) -> str:
    text = re.sub(r"[\x00-\x1f\x7f\ud800-\udfff\ufffe\uffff]", " ", str(name))
    return text if len(text) <= most else f"{text[: most - most // 3 - 1]}…{text[-(most // 3) :]}"


def rounded(law: object, digits: int) -> str:
    """Its own description, with shorter numbers."""
    return re.sub(r"\d+\.\d+(e[+-]\d+)?", lambda found: f"{float(found[0]):.{digits}g}", repr(law).strip("<>"))


def axes_for(ax: Any, size: tuple[float, float] = PLOT_SIZE) -> Axes:
    if ax is None:
        from matplotlib import pyplot

        return pyplot.figure(figsize=size, layout="constrained").add_subplot()
    if not isinstance(ax, Axes):
        raise ModelError(f"ax must be one matplotlib Axes, not {type(ax).__name__}.")
    return ax


def finish(ax: Axes, x: str, y: str, legend_title: str = "") -> None:
    ax.set_xlabel(shown(x), **AS_TYPED)
    ax.set_ylabel(shown(y), **AS_TYPED)
    if isinstance(formatter := ax.xaxis.get_major_formatter(), ScalarFormatter):
        formatter.set_powerlimits((-3, 5))
    ax.grid(alpha=0.25)
    ax.set_axisbelow(True)
    ax.spines[["top", "right"]].set_visible(False)
    if len(ax.get_legend_handles_labels()[1]) > 1:
        legend = ax.legend(frameon=False, title=legend_title or None)
        for text in (*legend.get_texts(), legend.get_title()):
            text.update(AS_TYPED)
