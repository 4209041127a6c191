"""Draws the figures of the two papers from our runs."""

from collections.abc import Mapping
from pathlib import Path

from matplotlib.figure import Figure  # type: ignore[import]
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter  # type: ignore[import]

from experiments import CONTENDERS, Faults, Row

Panels = Mapping[str, Mapping[int, Row]]  # by title, then by the value along the x axis

MARKERS = "os^vD<>P*Xh"


def _style(name: str) -> dict[str, object]:
    """A contender looks the same in every plot; those that do not compact are dashed."""
    if name not in CONTENDERS:
        return {"label": name}
    index = CONTENDERS.index(name)
    return {
        "label": name,
        "color": "black" if name == "cchc" else f"C{index - 1}",
        "linestyle": "-" if index < CONTENDERS.index("none") else "--",
        "marker": MARKERS[index],
        "fillstyle": "none",
        "linewidth": 2 if name == "cchc" else 1,
    }


def draw(path: Path, panels: Panels, x_label: str, y_labels: Mapping[str, str]) -> None:
    """A column for each panel, and a row for each key of `y_labels`, on logarithmic axes."""
    figure = Figure(figsize=(4 * len(panels) + 1.4, 3.4 * len(y_labels)), layout="constrained")
    grid = figure.subplots(len(y_labels), len(panels), squeeze=False)
    for axes_row, (key, y_label) in zip(grid, y_labels.items()):
        for axes, (title, rows) in zip(axes_row, panels.items()):
            for name, figures in next(iter(rows.values())).items():
                if key in figures:
                    axes.loglog(list(rows), [r[name][key] for r in rows.values()], **_style(name))
            axes.set_xticks(list(rows), list(map(str, rows)))
            axes.yaxis.set_major_locator(LogLocator(subs=(1, 1.5, 2, 3, 5, 7)))
            axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
            for axis in (axes.xaxis, axes.yaxis):
                axis.set_minor_formatter(NullFormatter())
            axes.set(title=title, xlabel=x_label)
            axes.grid(alpha=0.3)
        axes_row[0].set(ylabel=y_label)
    grid[0][-1].legend(loc="upper left", bbox_to_anchor=(1, 1))
    figure.savefig(path)


def draw_faults(path: Path, faults: Faults) -> None:
    figure = Figure(figsize=(9.4, 3.4), layout="constrained")
    titles = {"copy": "Copying", "walk": "Walking the copy, depth first"}
    for axes, (stage, title) in zip(figure.subplots(1, 2), titles.items()):
        for order, curves in faults.items():
            pages = range(1, len(curves[stage]) + 1)
            axes.plot(pages, curves[stage], markevery=0.1, **_style(order))
        axes.set_yscale("symlog")
        axes.set(title=title, xlabel="Physical pages", ylabel="Faults beyond one for each page")
        axes.grid(alpha=0.3)
        axes.legend()
    figure.savefig(path)
