"""The memory managers under comparison: how each is put in place, and the proof that it was."""

import os
import re
import shlex
import subprocess
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from . import BenchError, process
from .workload import Job, Workspace

LIBGC = "libgc.so.1"


@dataclass(frozen=True)
class Contender:
    name: str
    library: Path
    serves: str  # a pattern for the symbols that it must provide; empty if it only has to load
    env: Mapping[str, str] = field(default_factory=dict)
    launcher: Sequence[str] = ()  # a command that runs the job, and puts the library in place

    def with_env(self, env: Mapping[str, str]) -> "Contender":
        return replace(self, env={**self.env, **env})

    def preloaded(self) -> "Contender":
        """Ahead of an allocator that the program is linked with."""
        return self if self.launcher else self.with_env({"LD_PRELOAD": str(self.library)})

    def huge_page_share(self, space: Workspace) -> float:
        """How much of a heap of small blocks really gets huge pages on this machine."""
        return float(self.run(space, Job([space.built("huge_share")])).output)

    def run(self, space: Workspace, job: Job) -> process.Outcome:
        return process.run(space, replace(job, command=[*self.launcher, *job.argv()]), self.env)

    def check_serves(self, space: Workspace, job: Job) -> None:
        """Has the loader bind the job's symbols, as `ldd -r` does, and looks where they went."""
        if self.launcher:
            return
        tracing = {"LD_TRACE_LOADED_OBJECTS": "1", "LD_WARN": "1", "LD_BIND_NOW": "1"}
        trace = process.run(space, job, {**self.env, **tracing, "LD_DEBUG": "bindings"})
        program = job.command[0]
        if not self._among(re.findall(r"(/.*) \(0x", os.fsdecode(trace.output))):
            raise BenchError(f"{self.name}: {program} did not load {self.library}")
        providers = re.findall(rf" to (.*) \[\d+\]: normal symbol `{self.serves}'", trace.errors)
        if self.serves and not self._among(providers):
            raise BenchError(f"{self.name}: {self.library} does not serve {program}'s allocations")

    def _among(self, paths: list[str]) -> bool:
        return self.library.resolve() in {Path(path).resolve() for path in set(paths)}


def system_library(sonames: str) -> Path:
    """The first that is installed, of one or more names with spaces between."""
    search = os.pathsep.join(["/sbin", "/usr/sbin", os.defpath])
    cache = subprocess.run(
        ["ldconfig", "-p"], env={"PATH": search}, capture_output=True, text=True, check=True
    )
    for soname in sonames.split():
        found = re.search(rf"^\s*{re.escape(soname)} .* => (.*)$", cache.stdout, re.MULTILINE)
        if found:
            return Path(found[1])
    raise BenchError(f"{' or '.join(sonames.split())} is not installed; see bench/packages.txt")


def _existing(name: str, library: Path) -> Path:
    if not library.is_file():
        raise BenchError(f"{name}: there is no library {library}")
    return library.absolute()


def allocator(name: str, library: Path) -> Contender:
    """A malloc, which is preloaded unless it is the C library's own."""
    library = _existing(name, library)
    env = {} if library == system_library("libc.so.6") else {"LD_PRELOAD": str(library)}
    return Contender(name, library, "malloc", env)


def collector(name: str, library: Path) -> Contender:
    """A libgc, which goes on the search path if it has libgc's name and is preloaded if not."""
    library = _existing(name, library)
    if library == system_library(LIBGC):
        env = {}
    elif library.name == LIBGC:
        env = {"LD_LIBRARY_PATH": str(library.parent)}
    else:
        env = {"LD_PRELOAD": str(library)}
    return Contender(name, library, r"GC_\w*malloc\w*", env)


def launched(name: str, command: str) -> Contender:
    """A command that takes the job as its last arguments, such as Valgrind."""
    program, *arguments = Job(shlex.split(command)).argv()
    path = Path(program).absolute()
    return Contender(name, path, "", launcher=[str(path), *arguments])


def empty_library(space: Workspace) -> Contender:
    library = space.built("libempty.so")
    return Contender("empty", library, "", {"LD_PRELOAD": str(library)})
