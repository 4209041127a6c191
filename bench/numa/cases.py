"""What is run, and on which allocators."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from runner import BenchError
from runner.contender import Contender, allocator, system_library
from runner.suites import SUITES

ROOST = "Roost"
DOORS = {"malloc": SUITES["malloc"].peers, "GC_malloc": SUITES["gc"].peers}
GROUPS = {
    "applications": ["cky", "cube", "stencil"],
    "situations": ["first-touch", "first-touch-reused", "turns", "short-threads", "moving-thread"],
}
NAMES = [name for group in GROUPS.values() for name in group]
FIRST_TOUCH_BYTES = 256 << 20
LEAST_FIRST_TOUCH_BYTES = 1 << 20


@dataclass(frozen=True)
class Case:
    name: str
    door: str
    program: Path
    arguments: Sequence[str | int]


def _command(name: str, door: str, threads: int, scale: float) -> tuple[str, list[str | int]]:
    if name == "stencil":
        return "numa/stencil", [threads, str(scale)]
    if name in GROUPS["applications"]:
        return f"numa/{name}", [door, threads, str(scale)]
    if name == "turns":
        return "lps/turns", [door, 256]
    size = max(round(FIRST_TOUCH_BYTES * scale), LEAST_FIRST_TOUCH_BYTES)
    return "lps/situations", [door, name, *([size] if name.startswith("first-touch") else [])]


def cases_for(
    build: Path, names: Sequence[str], door: str, threads: int, scale: float
) -> list[Case]:
    cases = []
    for name in names:
        program, arguments = _command(name, door, threads, scale)
        case = Case(name, door, build / "bench" / program, arguments)
        if name == "stencil" and door != "malloc":
            continue
        if name == "stencil" and not case.program.exists():
            print("Skipping the stencil, which needs a compiler with OpenMP", file=sys.stderr)
        else:
            cases.append(case)
    return cases


def contenders_for(build: Path, door: str, ks: Sequence[str]) -> list[Contender]:
    """Roost first. The programs link no collector, so libgc is preloaded as an allocator is."""
    roost = build / "libroost.so"
    found = [allocator(ROOST, roost)]
    found += [allocator(f"{ROOST}, k={k}", roost).with_env({"ROOST_K": k}) for k in ks]
    for name, soname in DOORS[door].items():
        try:
            found.append(allocator(name, system_library(soname)))
        except BenchError:
            print(f"Skipping {name}, as {soname} is not installed", file=sys.stderr)
    return found
