"""Compares Roost with its peers on this machine's NUMA nodes: time, peak memory, page faults, and
the share of memory that the kernel says is remote from the thread that uses it."""

import argparse
import os
import sys
from pathlib import Path

from cases import DOORS, GROUPS, NAMES, ROOST, cases_for, contenders_for
from comparison import measure, table
from lps.commands import RunError
from machines import Guest, Host
from runner import BenchError
from runner.options import known_names, positive

USUAL_KS = ["1", "2", "4", "auto"]
HOST_DEFAULTS = {"runs": 5, "scale": 1.0, "threads": len(os.sched_getaffinity(0))}
GUEST_DEFAULTS = {"runs": 1, "scale": 0.1, "threads": 4}


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="dev bench numa", description=__doc__)
    add = parser.add_argument
    add("--build", type=Path, required=True, metavar="DIR", help="the build folder")
    add("--only", nargs="+", metavar="NAME", default=NAMES,
        help=f"any of: {', '.join([*GROUPS, *NAMES])}")
    add("--door", choices=list(DOORS), action="append", help="default: both")
    add("--runs", type=positive(int), metavar="N", help="of each (default: 5; 1 in the guest)")
    add("--scale", type=positive(float),
        help="multiplies the size of the applications and of the first-touch block "
        "(default: 1; 0.1 in the guest)")
    add("--threads", type=positive(int), metavar="N",
        help="of the applications (default: one for each CPU)")
    add("--k", nargs="*", metavar="K",
        help=f"also run Roost with each of these as ROOST_K (alone: {' '.join(USUAL_KS)})")
    add("--guest", action="store_true", help="run on four emulated nodes, without times")
    add("--balancing", action="store_true", help="turn on NUMA balancing in the guest")
    parser.set_defaults(**(GUEST_DEFAULTS if parser.parse_args().guest else HOST_DEFAULTS))
    options = parser.parse_args()
    if options.balancing and not options.guest:
        parser.error("--balancing needs --guest; here, set kernel.numa_balancing with sysctl")
    options.build = options.build.resolve()
    options.k = USUAL_KS if options.k == [] else list(dict.fromkeys(options.k or []))
    return options


def describe(options: argparse.Namespace, nodes: int, balancing: bool) -> str:
    lines = [
        f"{'Emulated ' if options.guest else ''}NUMA nodes: {nodes}; "
        f"balancing: {'on' if balancing else 'off'}; threads: {options.threads}; "
        f"scale: {options.scale:g}; runs for each median: {options.runs}"
    ]
    if nodes == 1:
        lines.append("With one node, this shows nothing about locality. --guest emulates four.")
    return "\n".join(lines)


def main() -> None:
    options = parse_options()
    build = options.build
    machine: Host | Guest = Guest(build, options.balancing) if options.guest else Host(build)
    chosen = known_names(options.only, "benchmark", [*GROUPS, *NAMES])
    names = list(dict.fromkeys(name for each in chosen for name in GROUPS.get(each, [each])))
    contenders = {door: contenders_for(build, door, options.k) for door in options.door or DOORS}
    cases = [
        case
        for door in contenders
        for case in cases_for(build, names, door, options.threads, options.scale)
    ]
    if not cases:
        raise BenchError("that leaves nothing to run")
    for case in cases:
        runs = measure(machine, case, contenders[case.door], options.runs)
        if case is cases[0]:
            print(describe(options, runs[ROOST][0]["nodes"], machine.balancing))
        print(table(case, runs, with_times=not options.guest), flush=True)


if __name__ == "__main__":
    try:
        main()
    except (BenchError, RunError, OSError) as error:
        sys.exit(f"bench numa: {error}")
    except KeyboardInterrupt:
        sys.exit("bench numa: interrupted")
