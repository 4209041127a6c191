#!/usr/bin/python3
"""Repeats the experiments of the papers on copy orders, and reports as tables and as plots."""

import argparse
import json
import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path

from experiments import CONTENDERS, STRUCTURES, Bench, Row, RunError
from plots import draw, draw_faults

EXPERIMENTS = [*STRUCTURES, "nary", "paging"]
SEARCH_COLUMNS = {
    "search_ns": "search, ns",
    "lines": "lines",
    "pages": "pages",
    "copy_ms": "copy, ms",
    "compact_ms": "with marking",
    "peak_rss": "peak RSS, MiB",
}
NARY_COLUMNS = {"whole_ns": "Walk, mark and copy, ns a node", "copy_ns": "Copy, ns a node"}
SEARCH_PLOTS = {
    "search": {"search_ns": "Search, ns"},
    "touches": {"lines": "Cache lines in a search", "pages": "4 KiB pages in a search"},
    "copy": {"copy_ns_per_byte": "Copy, ns a byte"},
}
ARITIES = {2: 20, 4: 10, 8: 7, 16: 5, 32: 4, 128: 3}  # and depths, for one or two million leaves
PAGING_DEPTH = 18  # 2,048 pages, as in the paper
PAGING_FRAMES = 1024


def print_table(title: str, row: Row, columns: Mapping[str, str]) -> None:
    width = max(map(len, row))
    print(f"\n{title}\n  {'':{width}}" + "".join(f"  {label:>8}" for label in columns.values()))
    for name, figures in row.items():
        cells = (
            f"{figures[key]:{max(len(label), 8) + 2}.1f}"
            if key in figures
            else " " * (max(len(label), 8) + 2)
            for key, label in columns.items()
        )
        print(f"  {name:{width}}" + "".join(cells), flush=True)


def measure_search(bench: Bench, structure: str, options: argparse.Namespace) -> None:
    """Keeps each size's figures in a file, so that a long experiment can be run in parts."""
    for megabytes in options.sizes:
        row = bench.search(structure, megabytes, options.contender or CONTENDERS)
        for figures in row.values():
            figures["peak_rss"] /= 1 << 20
            if "copy_ms" in figures:
                figures["copy_ns_per_byte"] = figures["copy_ms"] / megabytes
        print_table(f"{STRUCTURES[structure]}, {megabytes} MB", row, SEARCH_COLUMNS)
        if not options.contender:
            (options.plots / f"{structure}-{megabytes}.json").write_text(json.dumps(row))


def draw_searches(options: argparse.Namespace) -> None:
    panels = {}
    for structure, title in STRUCTURES.items():
        files = {int(p.stem.split("-")[1]): p for p in options.plots.glob(f"{structure}-*.json")}
        if files:
            panels[title] = {size: json.loads(files[size].read_text()) for size in sorted(files)}
    for name, y_labels in SEARCH_PLOTS.items() if panels else []:
        draw(options.plots / f"compact-{name}.{options.format}", panels, "Live MB", y_labels)


def report_nary(bench: Bench, options: argparse.Namespace) -> None:
    series = {
        "depth": ("Binary trees", {depth: bench.nary(2, depth) for depth in range(8, 22, 2)}),
        "n": ("n-ary trees", {n: bench.nary(n, depth) for n, depth in ARITIES.items()}),
    }
    for variable, (title, rows) in series.items():
        for value, row in rows.items():
            print_table(f"{title}, {variable} = {value}", row, NARY_COLUMNS)
    panels = {f"{title}, by {variable}": rows for variable, (title, rows) in series.items()}
    draw(options.plots / f"compact-nary.{options.format}", panels, "", NARY_COLUMNS)


def report_paging(bench: Bench, options: argparse.Namespace) -> None:
    faults = bench.paging(PAGING_DEPTH)
    print(f"\nA binary tree of depth {PAGING_DEPTH}: repeated faults with {PAGING_FRAMES} pages")
    for order, curves in faults.items():
        cells = (f"{stage} {curve[PAGING_FRAMES - 1]:6}" for stage, curve in curves.items())
        print(f"  {order:12}" + "    ".join(cells))
    draw_faults(options.plots / f"compact-paging.{options.format}", faults)


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--build", type=Path, required=True, help="Meson's build folder")
    parser.add_argument("--plots", type=Path, help="where plots go (default: BUILD/compact-plots)")
    parser.add_argument("--format", choices=["svg", "png"], default="svg")
    parser.add_argument("--only", choices=EXPERIMENTS, action="append", help="may be repeated")
    parser.add_argument(
        "--sizes",
        type=int,
        nargs="+",
        default=[50, 200, 800],
        help="in MB (default: 50 200 800); a run needs about 14 times the size in memory",
    )
    parser.add_argument(
        "--contender",
        action="append",
        help=f"{', '.join(CONTENDERS)} or cchc=LEVELS; may be repeated (default: all)",
    )
    parser.add_argument("--runs", type=int, default=1, help="builds of each (default: 1)")
    parser.add_argument("--batches", type=int, default=11, help="of searches (default: 11)")
    options = parser.parse_args()
    if min(options.runs, options.batches, *options.sizes) < 1:
        parser.error("--runs, --batches and --sizes are at least 1")
    options.plots = options.plots or options.build / "compact-plots"
    return options


def main() -> None:
    options = parse_options()
    bench = Bench(options.build.resolve(), options.runs, options.batches)
    options.plots.mkdir(parents=True, exist_ok=True)
    for experiment in options.only or EXPERIMENTS:
        if experiment in STRUCTURES:
            measure_search(bench, experiment, options)
        else:
            (report_nary if experiment == "nary" else report_paging)(bench, options)
    draw_searches(options)
    print(f"\nThe plots are in {options.plots}")


if __name__ == "__main__":
    try:
        main()
    except (RunError, OSError, subprocess.CalledProcessError) as error:
        sys.exit(f"run.py: {error}")
