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
    return f"ROOST_K={k} ROOST_PURGE_MS=never LD_PRELOAD=libroost.so.0 turns {door} {size}"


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
    parser.add_argument("files", nargs="+", help="libroost.so, turns and numa_test")
    options = parser.parse_args()
    if platform.machine() != "x86_64" or not shutil.which("apt-get"):
        print("1..0 # SKIP the guest is made from an x86-64 host's programs and Debian's kernel")
        sys.exit()
    files = [*options.files, "numactl"]
    if options.memory:
        test_memory_alone(options.cache, files)
    else:
        test_four_nodes(options.cache, files, options.door)
        test_odd_nodes(options.cache, files)
    print(f"1..{next(numbers) - 1}")


if __name__ == "__main__":
    main()
