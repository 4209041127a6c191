#!/usr/bin/python3
"""Measures pauses as a program sees them: by the gaps between its own steps."""

import argparse
import statistics
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from runner import BenchError, pause_plots
from runner.contender import LIBGC, Contender, collector, system_library
from runner.workload import Job, Workspace

USUAL_HEIGHT = 6
SHORT_PAUSES = {"ROOST_PAUSE_MS": "5"}
# A target so long that no major collection is sliced, and no whole-heap mark for time's sake.
UNSLICED = {"ROOST_PAUSE_MS": "1000", "GC_FULL_FREQUENCY": "1000"}
LOOP_COUNTS = [1, 2, 4, 8, 16, 32, 64]
LOOP_TURNOVERS = 16  # enough for one unbounded loop to come due


@dataclass(frozen=True)
class Run:
    seconds: float
    peak_mib: float
    checksum: int
    gaps_ms: Sequence[float]
    planting_gaps: int  # how many of them came before the forest was whole

    @property
    def worst_ms(self) -> float:
        return max(self.gaps_ms, default=0)

    def percentile_ms(self, percent: int) -> float:
        return sorted(self.gaps_ms or [0])[len(self.gaps_ms) * percent // 100]


class Bench:
    def __init__(self, options: argparse.Namespace) -> None:
        self.space = Workspace(options.build.resolve(), options.scale)
        self.runs: int = options.runs
        self.turnovers: int = options.turnovers
        self.plots: Path | None = options.plots
        self.libgc = collector("libgc", system_library(LIBGC))
        self.roost = collector("roost", self.space.build / "compat" / LIBGC)

    def run(self, contender: Contender, *arguments: str | int) -> Run:
        job = Job([self.space.built("forest"), *arguments])
        contender.check_serves(self.space, job)
        outcome = contender.run(self.space, job)
        checksum, planting_gaps, *gaps_ns = map(int, outcome.output.split())
        return Run(outcome.sample.seconds, outcome.sample.peak_rss_kib / 1024, checksum,
                   [gap / 1e6 for gap in gaps_ns], planting_gaps)

    def interleave(self, contenders: Mapping[str, Contender], live_mib: int, height: int,
                   *turnover: int | str) -> dict[str, list[Run]]:
        arguments = [self.space.scaled(live_mib), height, *(turnover or [self.turnovers])]
        runs: dict[str, list[Run]] = {name: [] for name in contenders}
        for name in list(contenders) * self.runs:
            runs[name].append(self.run(contenders[name], *arguments))
        if len({run.checksum for each in runs.values() for run in each}) > 1:
            raise BenchError("the forests' checksums differ")
        return runs


def print_row(label: str, *cells: object) -> None:
    print(f"  {label:<26}" + "".join(f"{cell!s:>13}" for cell in cells), flush=True)


def print_table(title: str, runs: Mapping[str, Sequence[Run]]) -> None:
    print(f"\n{title}")
    print_row("", "gaps", "median, ms", "99%, ms", "worst, ms", "of all runs", "seconds",
              "RSS, MiB")
    for name, each in runs.items():
        rows = [(len(run.gaps_ms), run.percentile_ms(50), run.percentile_ms(99), run.worst_ms,
                 run.seconds, run.peak_mib) for run in each]
        gaps, *pauses, seconds, peak = (statistics.median(column) for column in zip(*rows))
        pauses.append(max(run.worst_ms for run in each))
        print_row(name, round(gaps), *(f"{ms:.1f}" for ms in pauses), f"{seconds:.2f}", round(peak))


def compare(bench: Bench, heights: Sequence[int]) -> None:
    contenders = {"libgc": bench.libgc, "Roost": bench.roost,
                  "Roost, ROOST_PAUSE_MS=5": bench.roost.with_env(SHORT_PAUSES)}
    for height in heights:
        runs = bench.interleave(contenders, 1024, height)
        runs["an idle loop"] = [bench.run(bench.libgc, "idle", bench.space.scaled(5))]
        print_table(f"{bench.space.scaled(1024)} MiB of trees of {2**height - 1} nodes", runs)
        if bench.plots and height == heights[0]:
            gaps = {name: [gap for run in each for gap in run.gaps_ms]
                    for name, each in runs.items()}
            seconds = {name: sum(run.seconds for run in each) for name, each in runs.items()}
            pause_plots.draw_distribution(bench.plots / "pauses.png", gaps, seconds)


def vary_size(bench: Bench, heights: Sequence[int]) -> None:
    short = {"": bench.roost.with_env(SHORT_PAUSES)}
    print_table("ROOST_PAUSE_MS=5, by live size", {
        f"{bench.space.scaled(mib)} MiB": bench.interleave(short, mib, heights[0])[""]
        for mib in [200, 512, 1024, 2048]
    })


def vary_loops(bench: Bench, heights: Sequence[int]) -> None:
    contenders = {str(count): bench.roost.with_env({**UNSLICED, "ROOST_LOOPS": str(count)})
                  for count in LOOP_COUNTS}
    print(f"\nUnsliced major collections of {bench.space.scaled(256)} MiB, once it is planted")
    print_row("loops", "median, ms", "worst, ms", "seconds", "RSS, MiB")
    worst_ms: dict[int, float] = {}
    runs = bench.interleave(contenders, 256, heights[0], LOOP_TURNOVERS, "settled")
    for name, each in runs.items():
        settled = [run.gaps_ms[run.planting_gaps:] or [0] for run in each]
        worst_ms[int(name)] = statistics.median(max(gaps) for gaps in settled)
        figures = [statistics.median(gap for gaps in settled for gap in gaps), worst_ms[int(name)],
                   statistics.median(run.seconds for run in each),
                   statistics.median(run.peak_mib for run in each)]
        print_row(name, *(f"{figure:.1f}" for figure in figures))
    if bench.plots:
        pause_plots.draw_loops(bench.plots / "pauses-by-loops.png", worst_ms)


def main() -> None:
    parts = {"compare": compare, "sizes": vary_size, "loops": vary_loops}
    parser = argparse.ArgumentParser(prog="./dev bench pauses", description=__doc__)
    parser.add_argument("--build", type=Path, required=True, help="the build folder")
    parser.add_argument("part", nargs="?", choices=parts, help="just this one")
    parser.add_argument("--heights", type=int, nargs="+", default=[USUAL_HEIGHT],
                        help="of the trees; only `compare` goes on after the first")
    parser.add_argument("--turnovers", type=int, default=4,
                        help="times that the live size is allocated again, after planting")
    parser.add_argument("--runs", type=int, default=3, help="of which medians are given")
    parser.add_argument("--scale", type=float, default=1, help="of every size")
    parser.add_argument("--plots", type=Path, metavar="FOLDER", help="draw the plots there")
    options = parser.parse_args()
    if options.runs < 1 or not options.scale > 0:
        parser.error("--runs and --scale must be positive")
    if options.plots and not options.plots.is_dir():
        parser.error(f"there is no folder {options.plots}")
    try:
        for part in [options.part] if options.part else parts:
            parts[part](Bench(options), options.heights)
    except BenchError as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
