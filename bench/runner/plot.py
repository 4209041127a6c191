"""Plots time against peak RSS, one panel for each workload."""

import importlib
import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from . import BenchError

COLUMNS = 4


@dataclass(frozen=True)
class Point:
    divisor: int
    seconds: float
    peak_rss_mib: float


Curves = dict[str, list[Point]]  # by contender


def blank_figure(path: Path) -> Any:
    """Made before measuring, so that a plot that cannot be drawn wastes no time."""
    try:  # Only a plot needs matplotlib.
        figure = importlib.import_module("matplotlib.figure").Figure(layout="constrained")
    except ImportError as error:
        raise BenchError("matplotlib is not installed; see bench/packages.txt") from error
    if path.suffix[1:].lower() not in figure.canvas.get_supported_filetypes():
        raise BenchError(f"cannot tell the format of {path}; try .svg or .png")
    return figure


class Plot:
    def __init__(self, path: Path) -> None:
        self._figure = blank_figure(path)
        self._path = path

    def draw(self, panels: Mapping[str, Curves]) -> None:
        columns = min(COLUMNS, len(panels))
        rows = math.ceil(len(panels) / columns)
        self._figure.set_size_inches(3.6 * columns, 2.8 * rows + 0.4)
        self._figure.suptitle("Points are labelled with GC_FREE_SPACE_DIVISOR", fontsize="medium")
        for number, (title, curves) in enumerate(panels.items(), start=1):
            axes = self._figure.add_subplot(rows, columns, number)
            for name, points in curves.items():
                places = [(point.peak_rss_mib, point.seconds) for point in points]
                axes.plot(*zip(*places), marker="o", label=name)
                for point, place in zip(points, places):
                    axes.annotate(point.divisor, place, (4, 4), textcoords="offset points")
            axes.set(title=title, xlabel="peak RSS, MiB", ylabel="seconds")
            axes.set_xlim(0, 1.1 * axes.get_xlim()[1])
            axes.set_ylim(0, 1.1 * axes.get_ylim()[1])
        self._figure.axes[0].legend()
        self._figure.savefig(self._path)
