"""Turns the command line into a plan of what to measure."""

import argparse
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from . import BenchError
from .contender import Contender, launched, system_library
from .options import add_common_options, fields, known_names, output_file, positive, with_settings
from .peers import fetched_peers
from .suites import SUITES, Suite
from .workload import Workload, Workspace

CONTROL = "control"  # Roost again: whatever sets the two apart is noise
HUGE = "+huge"


@dataclass(frozen=True)
class Plan:
    suite: str
    space: Workspace
    workloads: Sequence[Workload]
    contenders: Sequence[Contender]  # Roost first and the peers last
    stand_ins: Mapping[str, Contender]  # the system's releases of the peers that were fetched
    peers: Sequence[str]
    huge_peers: Sequence[str]  # the same again, with their settings for huge pages
    baseline: str
    runs: int
    at_once: bool
    counts: bool
    json: Path | None
    sweep: Path | None  # where the plot of a heap-size sweep goes
    divisors: Sequence[int]


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        description="Compare Roost with other memory managers. Times are medians, ± half the "
        "interquartile range. Ratios come from paired rounds, and with six or more have a 95% "
        "confidence interval. Names are separated by commas or spaces."
    )
    add = parser.add_argument
    add_common_options(parser, runs=6)
    add("--suite", choices=SUITES, default="malloc", help="what to compare (default: malloc)")
    add("--huge-pages", action="store_true", help="add the peers again, with huge pages on")
    add("--at-once", action="store_true",
        help="let the contenders share a CPU and compare CPU times, which is far less noisy; "
        "workloads with several threads still run in turn")
    add("--counts", action="store_true",
        help="also count instructions, simulated cache misses and system calls, which is slow")
    add("--under", type=fields(r"([^=:]+)= *(\S.*)", "NAME=COMMAND"), action="append", default=[],
        metavar="NAME=COMMAND", help="add a command to run workloads under; like --lib")
    add("--sweep", type=output_file, metavar="PLOT",
        help="with --suite gc: run at several heap sizes, and plot time against peak RSS")
    add("--divisors", type=positive(int), nargs="+", default=[1, 2, 3, 6, 12], metavar="N",
        help="the sweep's values of GC_FREE_SPACE_DIVISOR (default: 1 2 3 6 12)")
    return parser


def _workloads(suite: Suite, only: Sequence[str] | None) -> list[Workload]:
    groups = [each.group for each in suite.workloads]
    known = groups + [each.name for each in suite.workloads]
    names = known_names(only or groups, "workload", known)
    return [each for each in suite.workloads if each.name in names or each.group in names]


def _contenders(
    suite: Suite, options: argparse.Namespace, peers: list[str], fetched: Mapping[str, Path]
) -> list[Contender]:
    paths = {"roost": options.build / suite.roost, **fetched}
    paths.update((name, Path(path)) for name, path in options.lib)
    commands = dict(options.under)
    contenders = {
        name: launched(name, commands[name]) if name in commands
        else suite.enter(name, paths.get(name) or system_library(suite.peers[name]))
        for name in [*(name for name in [*paths, *commands] if name not in peers), *peers]
    }
    chosen = with_settings(contenders, options.env)
    if CONTROL not in contenders and not options.sweep:
        roost = next(each for each in chosen if each.name == "roost")
        chosen.insert(chosen.index(roost) + 1, replace(roost, name=CONTROL))
    return chosen


def _with_huge_pages(suite: Suite, contenders: Sequence[Contender]) -> list[Contender]:
    variants = [
        replace(each, name=each.name + HUGE).with_env(suite.huge_pages[each.name])
        for each in contenders if each.name in suite.huge_pages
    ]
    if not variants:
        raise BenchError("--huge-pages: none of the peers has a setting for them")
    return variants


def parse(arguments: Sequence[str]) -> Plan:
    options = _parser().parse_args(arguments)
    suite = SUITES[options.suite]
    if options.sweep and options.suite != "gc":
        raise BenchError("--sweep needs --suite gc")
    added = [name for name, _ in options.lib + options.under]
    peers = known_names(options.peers or list(suite.peers), "peer", [*suite.peers, *added])
    workloads = _workloads(suite, options.only)  # a bad name matters more than a missing peer

    def enter_all(fetched: Mapping[str, Path]) -> list[Contender]:
        plain = _contenders(suite, options, peers, fetched)
        return plain + (_with_huge_pages(suite, plain) if options.huge_pages else [])

    contenders = enter_all(fetched_peers(options.build, peers))
    return Plan(
        suite=options.suite,
        space=Workspace(options.build.resolve(), options.scale),
        workloads=workloads,
        contenders=contenders,
        stand_ins={each.name: each for each in enter_all({}) if each not in contenders},
        peers=peers,
        huge_peers=[each.name for each in contenders if each.name.endswith(HUGE)],
        baseline=suite.baseline if suite.baseline in peers else peers[0],
        runs=options.runs,
        at_once=options.at_once,
        counts=options.counts,
        json=options.json,
        sweep=options.sweep,
        divisors=sorted(set(options.divisors)),
    )
