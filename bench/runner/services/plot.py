"""Plots RSS over time, with a panel for each service and a line for each contender."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ..plot import blank_figure
from .record import Phases, Record, Records

COLUMNS = 3
THREAD = "+thread"

# From Okabe and Ito's palette, which the colour-blind can tell apart.
COLOURS = {"roost": "#d55e00", "glibc": "#666666", "jemalloc": "#0072b2", "mimalloc": "#009e73"}
SPARE_COLOURS = ["#cc79a7", "#e69f00", "#56b4e9", "#000000"]


def _style(name: str, names: Sequence[str]) -> dict[str, object]:
    """An allocator keeps its colour when it has a background thread, and is dashed."""
    family = name.removesuffix(THREAD)
    ours = family == "roost"
    return {
        "label": name.replace("roost", "Roost").replace(THREAD, ", background thread"),
        "color": COLOURS.get(family, SPARE_COLOURS[names.index(name) % len(SPARE_COLOURS)]),
        "linestyle": "-" if family == name else (0, (3, 1.5)),
        "linewidth": 2.2 if ours else 1.3,
        "zorder": 3 if ours else 2,
    }


def _median_run(runs: Sequence[Record]) -> Record:
    return sorted(runs, key=lambda run: run.after_trickle_kib)[len(runs) // 2]


def _mark_phases(panel: Any, phases: Phases) -> None:
    start, end = panel.dataLim.x0, phases.trickle_seconds + phases.idle_seconds
    panel.set(xlim=(start, end), ylim=(0, 1.14 * max(panel.dataLim.y1, 1)))
    panel.axvspan(0, phases.trickle_seconds, color="#f2f2f2", linewidth=0, zorder=0)
    edges = [start, 0, phases.trickle_seconds, end]
    for word, left, right in zip(["load", "trickle", "idle"], edges, edges[1:]):
        panel.text((left + right) / 2, 0.98, word, transform=panel.get_xaxis_transform(),
                   ha="center", va="top", color="#666666", fontsize="small")


class RssPlot:
    def __init__(self, path: Path) -> None:
        self._figure = blank_figure(path)
        self._path = path

    def draw(
        self, records: Records, titles: Mapping[str, str], names: Sequence[str], phases: Phases
    ) -> None:
        cells = len(records) + 1  # the last is for the legend
        columns = min(COLUMNS, cells)
        rows = math.ceil(cells / columns)
        self._figure.set_size_inches(3.7 * columns, 2.9 * rows)
        self._figure.get_layout_engine().set(w_pad=0.1, h_pad=0.1)
        lines = {}
        for number, (service, row) in enumerate(records.items()):
            panel = self._figure.add_subplot(rows, columns, number + 1)
            for name, runs in row.items():
                points = [(when, kib / 1024) for when, kib in _median_run(runs).rss_kib]
                lines[name], = panel.plot(*zip(*points), **_style(name, names))
            _mark_phases(panel, phases)
            panel.set_title(titles[service], loc="left", fontweight="bold")
            panel.set(xlabel="Seconds since the load ended")
            panel.set(ylabel="" if number % columns else "Resident memory, MiB")
            panel.spines[["top", "right"]].set_visible(False)
        key = self._figure.add_subplot(rows, columns, cells)
        key.axis("off")
        key.legend(handles=[lines[name] for name in names if name in lines], loc="center",
                   frameon=False, handlelength=3)
        self._figure.savefig(self._path, dpi=130)
