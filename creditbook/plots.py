"""The book's look."""

from typing import Any

import matplotlib
from cycler import cycler

__all__ = ["use_book_style"]

_COLOURS = ["#1f4e79", "#d1600f", "#2a8a63", "#8a4f9e", "#6b6b6b"]
_DASHES = ["-", "--", "-.", ":", (0, (5, 1.5, 1, 1.5, 1, 1.5))]


def use_book_style() -> None:
    """Make Matplotlib draw as the book does, with lines that stay distinct in greyscale."""
    settings: dict[Any, Any] = {
        "figure.figsize": (7.0, 3.6),
        "figure.dpi": 110,
        "figure.constrained_layout.use": True,
        "figure.facecolor": "white",  # legible on a dark page too
        "font.size": 10,
        "axes.prop_cycle": cycler(color=_COLOURS) + cycler(linestyle=_DASHES),
        "axes.spines.right": False,
        "axes.spines.top": False,
        "axes.titlesize": 10,
        "axes.grid": True,
        "axes.axisbelow": True,
        "grid.color": "#e8e8e8",
        "legend.frameon": False,
        "lines.linewidth": 1.7,
        "lines.markersize": 5,
    }
    matplotlib.rcParams.update(settings)
