"""What all figures share: colours, plain-text labels, and saving. Only a notebook gets pyplot."""

import sys
from typing import TYPE_CHECKING, Any

from celadon.files.output import checked_destination, replacing
from celadon.files.text import Source
from celadon.model.errors import printable
from celadon.model.version import VERSION

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

SUFFIXES = (".png", ".svg", ".pdf")
LEGEND_BESIDE: dict[str, Any] = {"frameon": False, "loc": "upper left", "bbox_to_anchor": (1, 1)}
# Okabe and Ito's colour-blind safe palette. Markers and dashes tell the lines apart in grey.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_MARKERS = ("o", "s", "^", "D", "v", "P", "X", "*")
_DASHES = ("-", "--", "-.", ":")


def line_style(index: int) -> dict[str, Any]:
    """The colour, marker and dashes of the line with this index."""
    styles = {"color": COLOURS, "marker": _MARKERS, "linestyle": _DASHES}
    return {key: choices[index % len(choices)] for key, choices in styles.items()}


def plain(text: str, length: int = 40) -> str:
    """A user's text as a label that matplotlib does not read as mathtext."""
    if len(text) > length:
        text = f"{text[: length // 3]}...{text[length // 3 + 3 - length :]}"
    return printable(text).replace("$", r"\$")


def new_figure(width: float = 6.4, height: float = 4.0) -> "Figure":
    """An empty figure, with its size in inches."""
    from celadon.studies.plots.canvas import Figure

    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    if hasattr(shell, "kernel"):  # a notebook shows only the figures that pyplot knows
        from matplotlib import pyplot

        return pyplot.figure(figsize=(width, height), layout="constrained", FigureClass=Figure)
    return Figure(figsize=(width, height), layout="constrained")


def tidy(ax: "Axes") -> None:
    """Drop the upper and the right frame, and draw a light grid."""
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(axis="y", color="0.9")
    ax.set_axisbelow(True)


def checked_figure(destination: Source | None, source: Source | None = None) -> None:
    """Refuse a file that no figure can be saved to, before any work is done."""
    if destination is not None:
        checked_destination(destination, SUFFIXES, source)


def save_figure(ax: "Axes", destination: Source) -> None:
    """Save the axes' whole figure, in the format that the file's name says."""
    figure = ax.get_figure(root=True)
    assert figure is not None
    with replacing(destination) as draft:
        kind = checked_destination(destination, SUFFIXES)[1:]
        figure.savefig(draft, dpi=150, format=kind, metadata={"Creator": f"Celadon {VERSION}"})
