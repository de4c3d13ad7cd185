"""The look that all figures share. No pyplot, so no global state and no window."""

from typing import Any

from matplotlib.figure import Figure

INK = "#1c2430"
BLUE = "#1d6f8b"
ORANGE = "#d1601f"
GREY = "#8b96a3"


def new_figure(
    rows: int = 1, columns: int = 1, *, height_in: float = 4.0, width_in: float = 10.0, **share: Any
) -> tuple[Figure, list[Any]]:
    """A figure as wide as the report, and its axes row by row."""
    figure = Figure(figsize=(width_in, height_in), dpi=110, layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, **share).flat)
    for axis in axes:
        axis.tick_params(labelsize=9)
    return figure, axes


def literal(text: str) -> str:
    """Keep a user's text from being read as mathematics by matplotlib."""
    return text.replace("$", r"\$")
