"""The look that all figures share. No pyplot, so no global state and no window."""

from typing import Any

import numpy as np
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


def figure_of_boxes(
    count: int, columns: int, width_in: float, height_in: float
) -> tuple[Figure, list[Any]]:
    """Axes of an exact size, each with room for a title, labels and a colour bar."""
    rows, each_in = -(-count // columns), (width_in + 1.45, height_in + 0.9)
    figure = Figure(figsize=(columns * each_in[0], rows * each_in[1]), dpi=110)
    axes = []
    for row, column in (divmod(index, columns) for index in range(count)):
        box_in = (
            column * each_in[0] + 0.7,
            (rows - 1 - row) * each_in[1] + 0.55,
            width_in,
            height_in,
        )
        axes.append(figure.add_axes(tuple(box_in / np.tile(figure.get_size_inches(), 2))))
        axes[-1].tick_params(labelsize=9)
    return figure, axes


def add_colour_bar(axis: Any, image: Any) -> None:
    """A bar an eighth of an inch wide, to the right of `axis`."""
    width_in = axis.get_position().width * axis.figure.get_figwidth()
    place = axis.inset_axes((1 + 0.12 / width_in, 0, 0.125 / width_in, 1))
    axis.figure.colorbar(image, cax=place).ax.tick_params(labelsize=9)
    set_title(place, "")


def set_title(axis: Any, text: str) -> None:
    # Told the height, matplotlib does not measure every tick label to find it.
    axis.set_title(text, y=1.0, fontsize=10, color=INK)


def literal(text: str) -> str:
    """Keep a user's text from being read as mathematics by matplotlib."""
    return text.replace("$", r"\$")
