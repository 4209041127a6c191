"""Runs the experiments of the two papers on copy orders."""

import json
import os
import subprocess
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from statistics import median

Figures = dict[str, float]
Row = dict[str, Figures]  # by contender
Faults = dict[str, dict[str, list[int]]]  # by order, then "copy" or "walk"; from one page up

ORDERS = ["cchc", "cohc", "dfs-link", "dfs-reserve", "bfs", "cc-cl", "pc-cl", "co-cl"]
DEPTH_FIRST_PAPER = ["bfs", "dfs-link", "dfs-reserve"]
PEERS = {"jemalloc": ("libjemalloc.so.2", "malloc"), "libgc": ("libgc.so.1", "GC_malloc")}
CONTENDERS = [*ORDERS, "none", *PEERS]
STRUCTURES = {
    "tree": "Binary search tree",
    "trees": "Array of 65,536 trees",
    "lists": "Array of association lists",
}


class RunError(Exception):
    pass


def medians(samples: Sequence[Figures]) -> Figures:
    return {key: median(sample[key] for sample in samples) for key in samples[0]}


def _answer(process: "subprocess.Popen[str]", request: str = "") -> Figures:
    assert process.stdin and process.stdout
    process.stdin.write(request)
    process.stdin.flush()
    line = process.stdout.readline()
    if not line.endswith("\n"):
        raise RunError(f"{process.args!r} ended with status {process.wait()}")
    return dict(json.loads(line))


@dataclass(frozen=True)
class Bench:
    build: Path
    runs: int
    batches: int

    def _program(self, name: str) -> str:
        return str(self.build / "bench/compact" / name)

    def _output(self, name: str, *arguments: object) -> list[str]:
        command = [self._program(name), *map(str, arguments)]
        return subprocess.check_output(command, text=True).splitlines()

    def _start(self, structure: str, megabytes: int, contender: str) -> "subprocess.Popen[str]":
        """A contender such as cchc=64,4096 has those levels."""
        name, _, levels = contender.partition("=")
        library, heap = PEERS.get(name, (str(self.build / "libroost.so"), name))
        return subprocess.Popen(
            [self._program("search"), structure, str(megabytes), heap],
            env={**os.environ, "LD_PRELOAD": library, "ROOST_CLUSTER_LEVELS": levels},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )

    def _search_once(self, structure: str, megabytes: int, contenders: Sequence[str]) -> Row:
        """All contenders stay alive and search in turn, so that a slow spell hits all alike."""
        searches = max(400_000 // megabytes, 4) if structure == "lists" else 40_000
        with ExitStack() as stack:
            processes, row = {}, {}
            for name in contenders:
                processes[name] = stack.enter_context(self._start(structure, megabytes, name))
                row[name] = _answer(processes[name])
                library = PEERS.get(name, ["libroost.so"])[0]
                if library not in Path(f"/proc/{processes[name].pid}/maps").read_text():
                    raise RunError(f"{library} was not loaded")
            batches = [
                {name: _answer(process, f"{searches}\n") for name, process in processes.items()}
                for _ in range(self.batches)
            ]
        if len({answer["checksum"] for answer in batches[-1].values()}) > 1:
            raise RunError(f"the contenders found different values in {structure}")
        return {name: row[name] | medians([batch[name] for batch in batches]) for name in row}

    def search(self, structure: str, megabytes: int, contenders: Sequence[str]) -> Row:
        rows = [
            self._search_once(structure, megabytes, contenders[:: -1 if run % 2 else 1])
            for run in range(self.runs)
        ]
        return {name: medians([row[name] for row in rows]) for name in contenders}

    def nary(self, n: int, depth: int) -> Row:
        samples: Mapping[str, list[Figures]] = {order: [] for order in DEPTH_FIRST_PAPER}
        rounds = 5 if n**depth > 1 << 18 else 25
        for line in self._output("nary", n, depth, rounds, *DEPTH_FIRST_PAPER):
            figures = json.loads(line)
            samples[figures.pop("order")].append(figures)
        return {order: medians(taken) for order, taken in samples.items()}

    def paging(self, depth: int) -> Faults:
        return {
            order: json.loads(self._output("paging", depth, order)[0])
            for order in DEPTH_FIRST_PAPER
        }
