#!/usr/bin/python3
"""Repeats the LPS paper's experiments on Roost, and reports as tables and as plots."""

import argparse
import subprocess
import sys
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from commands import RunError
from experiments import Bench, Curves
from plots import MIB, draw_curves, draw_tradeoff

DOORS = ["malloc", "GC_malloc"]
EXPERIMENTS = ["ptree", "vserver", "turns"]


@dataclass(frozen=True)
class Quantity:
    experiment: str
    key: str
    unit: float
    label: str
    plot: str = ""  # the file's name, if the paper has this figure


QUANTITIES = [
    Quantity("ptree", "rate", 1e6, "Million allocations a second", "figure3-ptree-rate"),
    Quantity("ptree", "overall_rate", 1e6, "The same, with freeing or collecting timed"),
    Quantity("ptree", "peak_rss", MIB, "Peak RSS, MiB"),
    Quantity("vserver", "peak_heap", 1e6, "Held from the OS, MB", "figure4-vserver-memory"),
    Quantity("vserver", "remote_share", 1, "Remote share", "figure5-vserver-remote"),
]
X_LABELS = {"ptree": "threads", "vserver": "v"}


def print_row(label: str, cells: Iterable[object]) -> None:
    texts = (f"{cell:.2f}" if isinstance(cell, float) else str(cell) for cell in cells)
    print(f"  {label:<12}" + "".join(f"{text:>10}" for text in texts), flush=True)


def print_curves(quantity: Quantity, door: str, curves: Curves) -> None:
    print(f"\n{quantity.experiment.title()} on {door}. {quantity.label}")
    with_speedup = quantity.key.endswith("rate")
    columns = next(iter(curves.values()))
    print_row(X_LABELS[quantity.experiment], [*columns, *(["2 over 1"] if with_speedup else [])])
    for name, points in curves.items():
        values = {x: figures[quantity.key] / quantity.unit for x, figures in points.items()}
        print_row(name, [*values.values(), *([values[2] / values[1]] if with_speedup else [])])


def report_curves(bench: Bench, experiment: str, options: argparse.Namespace) -> None:
    run = bench.ptree if experiment == "ptree" else bench.vserver
    doors = {door: run(door) for door in options.door or DOORS}
    for quantity in (each for each in QUANTITIES if each.experiment == experiment):
        for door, curves in doors.items():
            print_curves(quantity, door, curves)
        if quantity.plot:
            path = options.plots / f"{quantity.plot}.{options.format}"
            x_label = X_LABELS[experiment]
            draw_curves(path, doors, quantity.key, quantity.unit, x_label, quantity.label)


def report_turns(bench: Bench, options: argparse.Namespace) -> None:
    turns = bench.turns()
    print("\nFour emulated nodes take turns with 32 MiB. Faults are those after the first round.")
    series = {"Purging on": turns.purging, "Purging off": turns.not_purging, "Peers": turns.peers}
    for title, runs in series.items():
        print_row(title, ["RSS, MiB", "remote", "faults"])
        for name, run in runs.items():
            figures = [run["peak_rss"] / MIB, run["remote_share"], run["later_faults"]]
            print_row(f"  {name}", figures)
    draw_tradeoff(options.plots / f"memory-against-remote.{options.format}", turns)


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--build", type=Path, required=True, help="Meson's build folder")
    parser.add_argument("--plots", type=Path, help="where plots go (default: BUILD/lps-plots)")
    parser.add_argument("--format", choices=["svg", "png"], default="svg")
    parser.add_argument("--only", choices=EXPERIMENTS, action="append", help="may be repeated")
    parser.add_argument("--door", choices=DOORS, action="append", help="default: both")
    parser.add_argument("--runs", type=int, default=5, help="of each Ptree setting (default: 5)")
    parser.add_argument("--rounds", type=int, default=60, help="in each run (default: 60)")
    options = parser.parse_args()
    if min(options.runs, options.rounds) < 1:
        parser.error("--runs and --rounds are at least 1")
    options.plots = options.plots or options.build / "lps-plots"
    return options


def main() -> None:
    options = parse_options()
    bench = Bench(options.build.resolve(), options.runs, options.rounds)
    build = ["ninja", "--quiet", "-C", str(bench.build), bench.roost.name, "bench-programs"]
    subprocess.run(build, stdout=sys.stderr, check=True)
    options.plots.mkdir(parents=True, exist_ok=True)
    for experiment in options.only or EXPERIMENTS:
        if experiment == "turns":
            report_turns(bench, options)
        else:
            report_curves(bench, experiment, options)
    print(f"\nThe plots are in {options.plots}")


if __name__ == "__main__":
    try:
        main()
    except (RunError, OSError, subprocess.CalledProcessError) as error:
        sys.exit(f"run.py: {error}")
