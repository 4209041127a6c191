"""What a workload is, and the folder where its inputs are made and kept."""

import hashlib
import inspect
import os
import shutil
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from random import Random

from . import BenchError

SOURCES = Path(__file__).resolve().parent.parent

# The system's programs come first: a version manager's shim would be measured with them.
SEARCH_PATH = os.pathsep.join([os.defpath, os.environ.get("PATH", "")])


@dataclass(frozen=True)
class Job:
    """A command whose standard output does not depend on the memory manager."""

    command: Sequence[str | Path | int]
    env: Mapping[str, str] = field(default_factory=dict)
    pinned: bool = False  # to one CPU

    def argv(self) -> list[str]:
        program, *arguments = map(str, self.command)
        path = shutil.which(program, path=SEARCH_PATH)
        if not path:
            raise BenchError(f"{program} is not installed; see bench/packages.txt")
        return [path, *arguments]


@dataclass(frozen=True)
class Workspace:
    """A build folder, and the share of its full size at which each workload runs."""

    build: Path
    scale: float = 1.0

    def scaled(self, size: int) -> int:
        return max(1, round(size * self.scale))

    def built(self, name: str) -> Path:
        path = self.build / "bench" / name
        if not path.exists():
            raise BenchError(f"{path} is missing; run: ninja -C {self.build} bench-programs")
        return path

    def cached(self, name: str, recipe: str, make: Callable[[Path], object]) -> Path:
        """The file `name`, which `make` writes once for each distinct `recipe`."""
        folder = self.build / "bench" / "inputs"
        path = folder / f"{hashlib.sha256(recipe.encode()).hexdigest()[:12]}-{name}"
        if not path.exists():
            folder.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(dir=folder) as scratch:
                make(Path(scratch, name))
                Path(scratch, name).replace(path)
        return path

    def generated(
        self, name: str, generate: Callable[[Random, int], Iterator[str]], full_size: int
    ) -> Path:
        size = self.scaled(full_size)

        def write(path: Path) -> None:
            with path.open("w", encoding="utf-8") as file:
                file.writelines(f"{line}\n" for line in generate(Random(1), size))

        source = Path(inspect.getfile(generate)).read_text(encoding="utf-8")
        return self.cached(name, f"{size} {source}", write)


@dataclass(frozen=True)
class Workload:
    name: str
    group: str  # each group also gets means of its own
    prepare: Callable[[Workspace], Job]
    one_thread: bool = False  # then it is timed on one CPU, since CPUs can differ in speed


def c_workload(name: str, group: str, steps: int, threads: int = 1, program: str = "") -> Workload:
    """One of the programs built on bench/support/workload.h."""
    return Workload(
        name, group, lambda space: Job([space.built(program or name), space.scaled(steps), threads])
    )
