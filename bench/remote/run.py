#!/usr/bin/python3
"""Measures references between MPI ranks: decrements saved, memory over long runs, and the cost of
each reference."""

import argparse
import json
import statistics
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

import mpi_job

MIB = 2**20
RANKS = [4, 8]
SCALE_COUNTS = [100_000, 300_000, 1_000_000]
SCALE_RUNS = 7

# With the paper's Table 9, for 4 and 8 ranks: return counts alone, and both optimisations.
PROGRAMS = {
    "tsp 16 4": {4: (50.0, 100.0), 8: (50.0, 100.0)},
    "queens 9 3 2": {4: (77.2, 94.4), 8: (80.2, 93.6)},
    "queens 9 9 2": {4: (77.2, 94.4), 8: (80.2, 93.6)},
    "bodies 2048 10": {4: (99.1, 99.9), 8: (98.6, 99.9)},
}
LONG_RUNS = ["tsp 12 300", "queens 8 8 80", "bodies 1024 400"]


def print_row(label: str, *cells: object) -> None:
    print(f"  {label:<18}" + "".join(f"{cell!s:>14}" for cell in cells), flush=True)


def checked_run(build: Path, program: str, ranks: int, flags: int, answer: str) -> mpi_job.Outcome:
    outcome = mpi_job.observe(build, program, ranks, flags=flags)
    if outcome.answer != answer or outcome.counts["faults"]:
        sys.exit(f"{program} on {ranks} ranks gave {outcome}, and on one rank: {answer}")
    return outcome


def report_savings(build: Path) -> None:
    print("\nPlain IRC's extra decrements, and the percentage saved (the paper's in brackets)")
    print_row("", "ranks", "extra", "returns only", "both", "decrements", "messages")
    plain_irc = mpi_job.NO_WEIGHTS | mpi_job.NO_RETURN_COUNTS
    for program, paper in PROGRAMS.items():
        answer = mpi_job.observe(build, program, 1).answer
        for ranks in RANKS:
            plain, *modified = (
                checked_run(build, program, ranks, flags, answer)
                for flags in [plain_irc, mpi_job.NO_WEIGHTS, 0]
            )
            saved = (f"{run.percent_saved:.1f} ({p})" for run, p in zip(modified, paper[ranks]))
            traffic = (modified[-1].counts[key] for key in ["decrements", "messages"])
            print_row(program, ranks, plain.extra_under_irc, *saved, *traffic)


def report_memory(build: Path) -> None:
    print("\nMiB for each rank: peak RSS by half way or sooner, at the end, and all allocated")
    print_row("", "ranks", "references", "early", "end", "allocated", "left shared")
    for program in LONG_RUNS:
        answer = mpi_job.observe(build, program, 1).answer
        for ranks in RANKS:
            counts = checked_run(build, program, ranks, 0, answer).counts
            keys = ["early_peak_bytes", "peak_bytes", "allocated_bytes"]
            sizes = (f"{counts[key] / ranks / MIB:.1f}" for key in keys)
            print_row(program, ranks, counts["references"], *sizes, counts["left"])


def report_scale(build: Path) -> None:
    samples: dict[tuple[str, int], list[dict[str, int]]] = defaultdict(list)
    for count in SCALE_COUNTS * SCALE_RUNS:
        program = [str(build / "bench/remote/scale"), str(count)]
        for line in mpi_job.output_of(mpi_job.command(2, "libgc", build, program)):
            sample = json.loads(line)
            samples[sample["side"], count].append(sample)
    print(f"\nThe cost of each reference: medians of {SCALE_RUNS} runs")
    print_row("", "live", "first, ns", "again, ns", "bytes")
    for (side, count), runs in sorted(samples.items()):
        keys = ["first_ns", "again_ns", "bytes"]
        print_row(side, count, *(statistics.median(run[key] for run in runs) for key in keys))


def main() -> None:
    reports = {"savings": report_savings, "memory": report_memory, "scale": report_scale}
    parser = argparse.ArgumentParser(prog="./dev bench remote", description=__doc__)
    parser.add_argument("--build", type=Path, required=True, help="the build folder")
    parser.add_argument("part", nargs="?", choices=reports, help="just this one")
    options = parser.parse_args()
    if not (options.build / "libroost-remote.so").exists():
        sys.exit("MPI was not found when this folder was configured")
    try:
        for part in [options.part] if options.part else reports:
            reports[part](options.build)
    except (subprocess.CalledProcessError, FileNotFoundError) as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
