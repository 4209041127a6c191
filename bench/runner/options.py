"""The parts of a command line that the comparisons share."""

import argparse
import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path

from . import BenchError
from .contender import Contender


def positive(convert: Callable[[str], float]) -> Callable[[str], float]:
    def positive_number(text: str) -> float:
        if not 0 < convert(text) < math.inf:
            raise ValueError(text)
        return convert(text)

    return positive_number


def fields(pattern: str, form: str) -> Callable[[str], Sequence[str]]:
    def split(text: str) -> Sequence[str]:
        match = re.fullmatch(pattern, text)
        if not match:
            raise argparse.ArgumentTypeError(f"expected {form}, not '{text}'")
        return match.groups()

    return split


def output_file(text: str) -> Path:
    if Path(text).is_dir() or not Path(text).parent.is_dir():
        raise argparse.ArgumentTypeError(f"cannot make a file at {text}")
    return Path(text)


def add_common_options(parser: argparse.ArgumentParser, runs: int) -> None:
    add = parser.add_argument
    add("--build", type=Path, required=True, metavar="DIR", help="the build folder")
    add("--only", nargs="+", metavar="NAMES", help="workloads, or groups of them")
    add("--runs", type=positive(int), default=runs, metavar="N",
        help=f"runs of each (default: {runs})")
    add("--scale", type=positive(float), default=1.0, help="multiplies each workload's size")
    add("--peers", nargs="+", metavar="NAMES", help="whom to compare with (default: all)")
    add("--lib", type=fields(r"([^=:]+)=(.+)", "NAME=PATH"), action="append", default=[],
        metavar="NAME=PATH", help="add a library (a peer if --peers names it), or replace one")
    add("--env", type=fields(r"([^=:]+):(\w+)=(.*)", "NAME:VAR=VALUE"), action="append",
        default=[], metavar="NAME:VAR=VALUE", help="set a variable for one contender")
    add("--json", type=output_file, metavar="FILE", help="also write every figure here")


def known_names(words: Sequence[str], kind: str, known: Sequence[str]) -> list[str]:
    names = list(dict.fromkeys(name for word in words for name in word.split(",")))
    for name in names:
        if name not in known:
            choices = ", ".join(dict.fromkeys(known))
            raise BenchError(f"there is no {kind} '{name}'; choose from {choices}")
    return names


def with_settings(
    contenders: Mapping[str, Contender], settings: Iterable[Sequence[str]]
) -> list[Contender]:
    """Applies the values of --env."""
    changed = dict(contenders)
    for name, variable, value in settings:
        for chosen in known_names([name], "contender", list(changed)):
            changed[chosen] = changed[chosen].with_env({variable: value})
    return list(changed.values())
