"""Lays results out as text, with one column for each contender."""

from collections.abc import Iterable, Sequence

from .measure import Result
from .plot import Curves
from .ratio import Ratio
from .summary import Summary

LABEL_WIDTH = 32
CELL_WIDTH = 19


def _row(label: str, cells: Iterable[str]) -> str:
    return label.ljust(LABEL_WIDTH) + "".join(f" {cell:>{CELL_WIDTH}}" for cell in cells)


def _ratios(label: str, ratios: Iterable[float]) -> str:
    return plain_row(label, ratios, ".3f")


def _intervals(label: str, ratios: Iterable[Ratio]) -> str:
    return text_row(label, map(str, ratios))


def heading(title: str, names: Iterable[str]) -> str:
    return "\n" + _row(title, names)


def time_row(result: Result, per_second: int = 1) -> str:
    cells = (
        f"{each.seconds * per_second:.3f} ±{each.spread / 2:<4.0%}"
        for each in result.figures.values()
    )
    return text_row(result.workload, cells)


def ratio_row(label: str, result: Result, base: str) -> str:
    return _intervals(label, (result.ratio(name, base) for name in result.figures))


def best_peer_row(result: Result, peers: Sequence[str]) -> str:
    best = result.fastest(peers)
    return ratio_row(f"{result.workload} / {best}", result, best)


def fault_row(result: Result) -> str:
    faults = (each.page_faults for each in result.figures.values())
    return plain_row(result.workload, faults, ",.0f")


def rss_row(result: Result, baseline: str) -> str:
    base = result.figures[baseline].peak_rss_kib
    cells = (
        f"{each.peak_rss_kib / 1024:.1f}       {each.peak_rss_kib / base:5.2f}x"
        for each in result.figures.values()
    )
    return _row(f"  {result.workload}", cells)


def text_row(label: str, cells: Iterable[str]) -> str:
    return _row(f"  {label}", cells)


def plain_row(label: str, values: Iterable[float], form: str) -> str:
    return text_row(label, (format(value, form) for value in values))


def summary_rows(group: str, summary: Summary, baseline: str, huge_pages: bool) -> str:
    means = summary.means.values()
    rows = [
        heading(f"Geometric means: {group}", summary.means),
        _intervals(f"time / {baseline}", (each.to_baseline for each in means)),
        _ratios(f"peak RSS / {baseline}", (each.rss for each in means)),
        _ratios(
            f"time / fastest ({summary.fastest_peer})",
            (each.time_to_fastest_peer for each in means),
        ),
        _intervals("time / best peer on each", (each.to_best for each in means)),
        _ratios("  on the worst workload", (each.worst_time_to_best for each in means)),
    ]
    if baseline != "roost":
        rows.append(_intervals("time / roost", (each.to_roost for each in means)))
    if huge_pages:
        ratios = (each.time_to_best_with_huge_pages for each in means)
        rows.append(_ratios("  counting +huge peers", ratios))
    return "\n".join(rows)


def curve_rows(title: str, curves: Curves) -> str:
    rows = [heading(title, curves)]
    for points in zip(*curves.values()):
        cells = (f"{point.seconds:.3f} s {point.peak_rss_mib:6.1f} MiB" for point in points)
        rows.append(_row(f"  divisor {points[0].divisor}", cells))
    return "\n".join(rows)
