"""Turns the command line into a plan of what to measure."""

import argparse
import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from . import BenchError
from .contender import Contender, launched, system_library
from .suites import SUITES, Suite
from .workload import Workload, Workspace


@dataclass(frozen=True)
class Plan:
    suite: str
    space: Workspace
    workloads: Sequence[Workload]
    contenders: Sequence[Contender]  # Roost first and the peers last
    peers: Sequence[str]
    huge_peers: Sequence[str]  # the same again, with their settings for huge pages
    baseline: str
    runs: int
    json: Path | None
    sweep: Path | None  # where the plot of a heap-size sweep goes
    divisors: Sequence[int]


def _positive(convert: Callable[[str], float]) -> Callable[[str], float]:
    def positive_number(text: str) -> float:
        if not 0 < convert(text) < math.inf:
            raise ValueError(text)
        return convert(text)

    return positive_number


def _fields(pattern: str, form: str) -> Callable[[str], Sequence[str]]:
    def split(text: str) -> Sequence[str]:
        match = re.fullmatch(pattern, text)
        if not match:
            raise argparse.ArgumentTypeError(f"expected {form}, not '{text}'")
        return match.groups()

    return split


def _output_file(text: str) -> Path:
    if Path(text).is_dir() or not Path(text).parent.is_dir():
        raise argparse.ArgumentTypeError(f"cannot make a file at {text}")
    return Path(text)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        description="Compare Roost with other memory managers. Times are medians, ± half the "
        "interquartile range. Names are separated by commas or spaces."
    )
    add = parser.add_argument
    add("--build", type=Path, required=True, metavar="DIR", help="the build folder")
    add("--suite", choices=SUITES, default="malloc", help="what to compare (default: malloc)")
    add("--only", nargs="+", metavar="NAMES", help="workloads, or groups of them")
    add("--runs", type=_positive(int), default=5, metavar="N", help="runs of each (default: 5)")
    add("--scale", type=_positive(float), default=1.0, help="multiplies each workload's size")
    add("--peers", nargs="+", metavar="NAMES", help="whom to compare with (default: all)")
    add("--huge-pages", action="store_true", help="add the peers again, with huge pages on")
    add("--lib", type=_fields(r"([^=:]+)=(.+)", "NAME=PATH"), action="append", default=[],
        metavar="NAME=PATH", help="add a library (a peer if --peers names it), or replace one")
    add("--under", type=_fields(r"([^=:]+)= *(\S.*)", "NAME=COMMAND"), action="append", default=[],
        metavar="NAME=COMMAND", help="add a command to run workloads under; like --lib")
    add("--env", type=_fields(r"([^=:]+):(\w+)=(.*)", "NAME:VAR=VALUE"), action="append",
        default=[], metavar="NAME:VAR=VALUE", help="set a variable for one contender")
    add("--json", type=_output_file, metavar="FILE", help="also write every figure here")
    add("--sweep", type=_output_file, metavar="PLOT",
        help="with --suite gc: run at several heap sizes, and plot time against peak RSS")
    add("--divisors", type=_positive(int), nargs="+", default=[1, 2, 3, 6, 12], metavar="N",
        help="the sweep's values of GC_FREE_SPACE_DIVISOR (default: 1 2 3 6 12)")
    return parser


def _names(words: Sequence[str], kind: str, known: Sequence[str]) -> list[str]:
    names = list(dict.fromkeys(name for word in words for name in word.split(",")))
    for name in names:
        if name not in known:
            choices = ", ".join(dict.fromkeys(known))
            raise BenchError(f"there is no {kind} '{name}'; choose from {choices}")
    return names


def _workloads(suite: Suite, only: Sequence[str] | None) -> list[Workload]:
    groups = [each.group for each in suite.workloads]
    names = _names(only or groups, "workload", groups + [each.name for each in suite.workloads])
    return [each for each in suite.workloads if each.name in names or each.group in names]


def _contenders(suite: Suite, options: argparse.Namespace, peers: list[str]) -> list[Contender]:
    paths = {"roost": options.build / suite.roost}
    paths.update((name, Path(path)) for name, path in options.lib)
    commands = dict(options.under)
    contenders = {
        name: launched(name, commands[name]) if name in commands
        else suite.enter(name, paths.get(name) or system_library(suite.peers[name]))
        for name in [*(name for name in [*paths, *commands] if name not in peers), *peers]
    }
    for name, variable, value in options.env:
        for chosen in _names([name], "contender", list(contenders)):
            contenders[chosen] = contenders[chosen].with_env({variable: value})
    return list(contenders.values())


def _with_huge_pages(suite: Suite, contenders: Sequence[Contender]) -> list[Contender]:
    variants = [
        replace(each, name=f"{each.name}+huge").with_env(suite.huge_pages[each.name])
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
    peers = _names(options.peers or list(suite.peers), "peer", [*suite.peers, *added])
    workloads = _workloads(suite, options.only)  # a bad name matters more than a missing peer
    contenders = _contenders(suite, options, peers)
    huge_peers = _with_huge_pages(suite, contenders) if options.huge_pages else []
    return Plan(
        suite=options.suite,
        space=Workspace(options.build.resolve(), options.scale),
        workloads=workloads,
        contenders=contenders + huge_peers,
        peers=peers,
        huge_peers=[each.name for each in huge_peers],
        baseline=suite.baseline if suite.baseline in peers else peers[0],
        runs=options.runs,
        json=options.json,
        sweep=options.sweep,
        divisors=sorted(set(options.divisors)),
    )
