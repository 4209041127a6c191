"""Fails if an #include runs up the layers, or if some files include each other in a circle.

Usage: check_layers.py FILE...   with C files, from the project's root
"""

import graphlib
import re
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

# From the top down. A folder may include its own files and those of the rows below, but not those
# of a folder beside it. docs/design.md says what each is for.
LAYERS = (
    ("preload/peers",),
    ("preload",),
    ("preload/wrappers", "preload/command"),
    ("gc/api",),
    ("gc/libgc",),
    ("gc/process",),
    ("gc/inspect",),
    ("gc/remote",),
    ("gc/compact", "gc/caterpillar"),
    ("gc/collect",),
    ("gc/roots",),
    ("gc/threads",),
    ("gc/weak",),
    ("gc/mark",),
    ("gc/heap",),
    ("gc",),
    ("alloc/thread",),
    ("alloc/pages",),
    ("alloc/sys",),
    ("numa",),
)
DEPTH = {folder: depth for depth, row in enumerate(LAYERS) for folder in row}
OUTSIDE_THE_LAYERS = ("bench", "docs", "include", "tests")

# A library of its own, on the public API. It shares only a header of inline words with the rest.
SEPARATE_LIBRARY = "gc/remote"
SHARED_HEADER = Path("alloc/sys/base.h")

INCLUDE = re.compile(r'\s*#\s*include\s*["<]([^">]+)[">]')


class Include(NamedTuple):
    source: Path
    line: int
    target: Path


def is_layered(path: Path) -> bool:
    return path.parts[0] not in OUTSIDE_THE_LAYERS


def includes_in(source: Path) -> Iterator[Include]:
    """Those of the project's own files, however they are spelt, other than the public headers."""
    root = Path.cwd()
    for number, text in enumerate(source.read_text().splitlines(), 1):
        match = INCLUDE.match(text)
        places = (source.parent / match[1], Path(match[1])) if match else ()
        found = next((place.resolve() for place in places if place.is_file()), None)
        if found and found.is_relative_to(root) and not found.is_relative_to(root / "include"):
            yield Include(source, number, found.relative_to(root))


def fault_of(include: Include) -> str | None:
    own, other = str(include.source.parent), str(include.target.parent)
    if own == other or own not in DEPTH:
        return None
    if DEPTH.get(other, -1) <= DEPTH[own]:
        return f"{other}/ is not below {own}/"
    if SEPARATE_LIBRARY in (own, other) and include.target != SHARED_HEADER:
        return f"{SEPARATE_LIBRARY}/ is a library of its own"
    return None


def find_circle(includes: list[Include]) -> list[str]:
    """A header and the source of the same name count as one."""
    graph: dict[str, set[str]] = {}
    for include in includes:
        user, used = str(include.source.with_suffix("")), str(include.target.with_suffix(""))
        if user != used:
            graph.setdefault(user, set()).add(used)
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as error:
        return list(reversed(error.args[1]))
    return []


def faults_in(sources: list[Path]) -> Iterator[str]:
    for source in sources:
        if str(source.parent) not in DEPTH:
            yield f"{source}: its folder has no place in {Path(__file__).name}'s layers"
    includes = [include for source in sources for include in includes_in(source)]
    for include in includes:
        if fault := fault_of(include):
            yield f"{include.source}:{include.line}: includes {include.target}, but {fault}"
    if circle := find_circle(includes):
        yield "these include each other in a circle: " + " -> ".join(circle)


def main(names: list[str]) -> int:
    paths = [Path(name).resolve().relative_to(Path.cwd()) for name in names]
    faults = list(faults_in([path for path in paths if is_layered(path)]))
    for fault in faults:
        print(fault, file=sys.stderr)
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
