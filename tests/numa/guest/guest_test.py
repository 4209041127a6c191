#!/usr/bin/python3
"""Boots each emulated machine, runs the NUMA tests in it, and prints one TAP line per check."""

import argparse
import json
import platform
import re
import shutil
import sys
from itertools import count
from pathlib import Path

from guest import FOUR_NODES, ODD_NODES, Outcome, run_commands

MIB = 1 << 20
KS = (1, 2, 5)
BLOCK_SIZES = (256, MIB)
PRELOAD = "TEST_PRELOAD=/lib/libroost.so.0"
STRICT_OVERCOMMIT = "sysctl -qw vm.overcommit_kbytes=300000 vm.overcommit_memory=2"
ROOST = "LD_PRELOAD=libroost.so.0"
SITUATIONS = ["first-touch", "short-threads", "moving-thread", "first-touch-reused 25165824"]
BALANCING = "sysctl -qw kernel.numa_balancing=1"
FEW_FAULTS = 650  # a hundredth of the pages that the later turns fill
MEMORY_PROGRAMS = [
    f"{PRELOAD} numa_test 'limit_*'",
    f"{PRELOAD} with-eager-huge-pages numa_test 'always_huge_*'",
]

numbers = count(1)


def check(passed: bool, name: str, detail: str = "") -> None:
    print(f"{'ok' if passed else 'not ok'} {next(numbers)} - {name}")
    for line in detail.splitlines():
        print(f"# {line}")


def relay(command: str, outcome: Outcome) -> None:
    """Renumbers the TAP of a program in the guest, and fails if that did not run to its end."""
    cases = 0
    for line in outcome.output.splitlines():
        if case := re.fullmatch(r"(ok|not ok) \d+ - (.*)", line):
            cases += 1
            check(case[1] == "ok", case[2])
        elif not line.startswith("1.."):
            print(f"# {line.removeprefix('# ')}")
    if f"1..{cases}\n" not in outcome.output:
        check(False, f"{command} runs to its end")


def turns_command(door: str, size: int, k: int) -> str:
    return f"ROOST_K={k} ROOST_PURGE_MS=never {ROOST} turns {door} {size}"


def judge_turns(title: str, outcomes: dict[int, Outcome]) -> None:
    runs = {}
    for k, outcome in outcomes.items():
        if outcome.status or not outcome.output.startswith("{"):
            check(False, f"{title}: runs at k = {k}", f"{outcome.output}status {outcome.status}")
            return
        runs[k] = run = json.loads(outcome.output)
        bound = 32 * min(k, 4) + 20
        detail = f"{run['peak_rss'] / MIB:.1f} MiB, {run['remote_share']:.1%} remote"
        check(run["peak_rss"] <= bound * MIB, f"{title}: within {bound} MiB at k = {k}", detail)
        check(
            run["counter_error"] <= 0.03,
            f"{title}: our remote share is the kernel's at k = {k}",
            f"they differ by at most {run['counter_error']:.1%} in any turn",
        )
    shares = [runs[k]["remote_share"] for k in KS]
    check(shares[0] > shares[1] > shares[2], f"{title}: the remote share falls as k rises")
    check(shares[2] <= 0.02, f"{title}: at most 2% is remote at k = 5")


def test_four_nodes(cache: Path, files: list[str], doors: list[str]) -> None:
    series = [(door, size) for door in doors for size in BLOCK_SIZES]
    turns = [turns_command(door, size, k) for door, size in series for k in KS]
    programs = [f"{PRELOAD} numa_test '{door}_*'" for door in doors] + [
        f"{PRELOAD} numa_test 'outside_*'",
        "TEST_PRELOAD= records_test",
        # Here, unlike on most hosts, huge pages are always on and NUMA calls matter.
        f"{PRELOAD} numa_test 'a_tiny_program_*' 'a_thousand_idle_*' 'heap_works_*'",
        f"{PRELOAD} numa_test 'every_path_is_shallow' 'moving_is_shallow'",
        *MEMORY_PROGRAMS,
        f"{STRICT_OVERCOMMIT} && {PRELOAD} numa_test 'three_quarters_*'",
    ]
    commands = turns + programs
    outcomes = dict(zip(commands, run_commands(FOUR_NODES, cache, files, commands)))
    for door, size in series:
        by_k = {k: outcomes[turns_command(door, size, k)] for k in KS}
        judge_turns(f"turns with {door}({size})", by_k)
    for command in programs:
        relay(command, outcomes[command])


def figures_of(commands: list[str], outcomes: list[Outcome]) -> dict[str, dict[str, float]]:
    runs = {}
    for command, outcome in zip(commands, outcomes):
        if outcome.status:
            sys.exit(f"{command} ended with status {outcome.status}\n{outcome.output}")
        runs[command] = json.loads(outcome.output or "{}")
    return runs


def check_local(name: str, run: dict[str, float]) -> None:
    detail = f"{run['remote_share']:.1%} remote, {run['peak_rss'] / MIB:.1f} MiB, "
    check(run["remote_share"] <= 0.05, f"{name}: at most 5% remote",
          f"{detail}{run.get('later_faults', run['faults'])} faults")


def test_default_purging(cache: Path, files: list[str], doors: list[str]) -> None:
    """glibc is smallest in the turns with large blocks, since it then trims its arenas."""
    series = [f"turns {door} {size}" for door in doors for size in BLOCK_SIZES]
    turns = [f"{k}{ROOST} {each}" for each in series for k in ("", "ROOST_K=1 ", "ROOST_K=4 ")]
    situations = [f"{ROOST} situations {door} {name}" for door in doors for name in SITUATIONS]
    balanced = [f"BALANCED=yes {ROOST} {program}" for program in [
        "turns malloc 256", *(f"situations malloc {name}" for name in SITUATIONS)]]
    glibc_turns, glibc_touch = f"turns malloc {MIB}", f"situations malloc first-touch {24 * MIB}"
    commands = [glibc_turns, glibc_touch, f"{ROOST} {glibc_touch}", *turns, *situations,
                BALANCING, *balanced]
    runs = figures_of(commands, run_commands(FOUR_NODES, cache, files, commands))
    for command in turns + situations + balanced:
        check_local(command.replace(f"{ROOST} ", ""), runs[command])
    ours, glibcs = (runs[f"{how}{glibc_touch}"]["remote_share"] for how in (f"{ROOST} ", ""))
    check(ours <= glibcs, "first touch of 24 MiB is no worse than on glibc",
          f"{ours:.1%} remote, against {glibcs:.1%}")
    for each in series:
        default, one, four = (runs[f"{k}{ROOST} {each}"] for k in ("", "ROOST_K=1 ", "ROOST_K=4 "))
        ratio = max(default["peak_rss"], one["peak_rss"]) / runs[glibc_turns]["peak_rss"]
        check(ratio <= 1.25, f"{each}: within 1.25 of glibc's peak by default and at k = 1",
              f"{ratio:.2f} times")
        check(four["later_faults"] <= FEW_FAULTS, f"{each}: few later faults at k = 4")
        check(one["counter_error"] <= 0.03, f"{each}: our remote share is the kernel's")


def test_odd_nodes(cache: Path, files: list[str]) -> None:
    command = f"echo 0 >/sys/devices/system/cpu/cpu1/online && {PRELOAD} numa_test 'odd_*'"
    relay(command, run_commands(ODD_NODES, cache, files, [command])[0])


def test_memory_alone(cache: Path, files: list[str]) -> None:
    outcomes = run_commands(FOUR_NODES, cache, files, MEMORY_PROGRAMS)
    for command, outcome in zip(MEMORY_PROGRAMS, outcomes):
        relay(command, outcome)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cache", type=Path, required=True)
    parser.add_argument("--door", action="append", required=True)
    parser.add_argument("--memory", action="store_true", help="only cgroup limits and huge pages")
    parser.add_argument("files", nargs="+", help="libroost.so and the programs")
    options = parser.parse_args()
    if platform.machine() != "x86_64" or not shutil.which("apt-get"):
        print("1..0 # SKIP the guest is made from an x86-64 host's programs and Debian's kernel")
        sys.exit()
    files = [*options.files, "numactl"]
    if options.memory:
        test_memory_alone(options.cache, files)
    else:
        test_four_nodes(options.cache, files, options.door)
        test_default_purging(options.cache, files, options.door)
        test_odd_nodes(options.cache, files)
    print(f"1..{next(numbers) - 1}")


if __name__ == "__main__":
    main()
