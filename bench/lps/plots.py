"""Draws the LPS paper's Figures 3 to 5 from our runs, and what the turns trade for memory."""

from collections.abc import Mapping
from itertools import cycle
from pathlib import Path

from matplotlib.axes import Axes  # type: ignore[import]
from matplotlib.figure import Figure  # type: ignore[import]

from experiments import Curves, Figures, Turns

MIB = 1 << 20


def draw_curves(
    path: Path, doors: Mapping[str, Curves], key: str, unit: float, x_label: str, y_label: str
) -> None:
    """One panel for each front door, with a line for each policy."""
    figure = Figure(figsize=(5 * len(doors), 3.8), layout="constrained")
    panels = figure.subplots(1, len(doors), sharey=True, squeeze=False)[0]
    for panel, (door, curves) in zip(panels, doors.items()):
        for (name, points), marker in zip(curves.items(), cycle("so^vD")):
            values = [figures[key] / unit for figures in points.values()]
            panel.plot(list(points), values, marker=marker, fillstyle="none", label=name)
            panel.set_xticks(list(points))
        panel.set(title=door, xlabel=x_label)
        panel.grid(alpha=0.3)
        panel.legend()
    panels[0].set(ylabel=y_label, ylim=(0, None))
    figure.savefig(path)


def _points(runs: Mapping[str, Figures], key: str) -> dict[str, tuple[float, float]]:
    return {name: (run["peak_rss"] / MIB, run[key]) for name, run in runs.items()}


def _draw_dial(
    panel: Axes, runs: Mapping[str, Figures], key: str, label: str, colour: str, above: bool
) -> None:
    """A line through the fixed values of k, each of which is written by its point."""
    fixed = {name: point for name, point in _points(runs, key).items() if name[-1].isdigit()}
    panel.plot(*zip(*fixed.values()), marker="o", markersize=4, color=colour, label=label)
    offset = {"xytext": (5, 6) if above else (-9, -14), "textcoords": "offset points"}
    for name, point in fixed.items():
        panel.annotate(name.removeprefix("k="), point, color=colour, size=9, **offset)


def _draw_turns(panel: Axes, turns: Turns, key: str) -> None:
    purging_is_higher = key == "later_faults"
    _draw_dial(panel, turns.purging, key, "Roost, by k", "C0", purging_is_higher)
    _draw_dial(panel, turns.not_purging, key, "The same, purging off", "C1", not purging_is_higher)
    hollow = {"markersize": 10, "fillstyle": "none", "linestyle": ""}
    for name, marker in ("defaults", "o"), ("k=auto", "x"):
        point = _points(turns.purging, key)[name]
        panel.plot(*point, marker=marker, color="C0", label=f"Roost, {name}", **hollow)
    for (name, point), marker in zip(_points(turns.peers, key).items(), cycle("s^Dv")):
        panel.plot(*point, marker=marker, color="dimgrey", label=name, **hollow)
    panel.set(xlabel="Peak RSS, MiB", xlim=(0, None))
    panel.margins(y=0.1)
    panel.grid(alpha=0.3)


def draw_tradeoff(path: Path, turns: Turns) -> None:
    """Saving memory costs either remote blocks or page faults, so each has a panel."""
    figure = Figure(figsize=(10, 4.2), layout="constrained")
    figure.suptitle("Four nodes take turns with 32 MiB")
    labels = {"remote_share": "Remote share", "later_faults": "Page faults after the first round"}
    for panel, (key, label) in zip(figure.subplots(1, 2), labels.items()):
        _draw_turns(panel, turns, key)
        panel.set(ylabel=label)
    figure.axes[0].legend(fontsize=9)
    figure.savefig(path)
