"""The peers' releases: newer ones that were fetched, and the system's."""

import shutil
import subprocess
from collections.abc import Mapping, Sequence
from pathlib import Path

from . import BenchError
from .contender import Contender
from .workload import Workload, Workspace


def fetched_peers(build: Path, names: Sequence[str]) -> dict[str, Path]:
    """Those that `./dev bench fetch` has left in the build folder."""
    folder = build / "bench" / "peers"
    return {name: library for name in names for library in (folder / name).glob("*.so*")}


def able_to_run(
    space: Workspace, workload: Workload, contenders: Sequence[Contender],
    stand_ins: Mapping[str, Contender],
) -> list[Contender]:
    """The contenders, but with its stand-in for any that fails. A new release may have new bugs."""
    def able(contender: Contender) -> Contender:
        if contender.name not in stand_ins:
            return contender
        try:
            contender.run(space, workload.prepare(space))
        except BenchError:
            stand_in = stand_ins[contender.name]
            print(f"  ({release_of(contender.library)} fails on {workload.name}, "
                  f"so {release_of(stand_in.library)} stands in)")
            return stand_in
        return contender

    return [able(each) for each in contenders]


def release_of(library: Path) -> str:
    """Its package's name and version, or else its path."""
    noted = library.with_name("release")
    if noted.is_file():
        return noted.read_text(encoding="utf-8").strip()
    if not shutil.which("dpkg-query"):
        return str(library)

    def query(*arguments: str) -> str:
        return subprocess.run(["dpkg-query", *arguments], capture_output=True, text=True).stdout

    # A package may name its files with /usr or without.
    path = str(library.resolve()).removeprefix("/usr")
    package = query("--search", path, f"/usr{path}").partition(": ")[0]
    if not package:
        return str(library)
    return query("--show", "--showformat=${Package} ${Version}", package)
