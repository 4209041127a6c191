"""What a run does, in figures that a noisy machine leaves alone."""

import os
import re
import tempfile
from collections import Counter
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path

from . import BenchError, process
from .contender import Contender
from .workload import Job, Workload, Workspace

# Fixed, so that the figures are the same on any machine. The last level is a typical core's L2.
CACHES = ["--I1=32768,8,64", "--D1=49152,12,64", "--LL=1048576,16,64"]


@dataclass(frozen=True)
class Counts:
    instructions: int
    l1_misses: int  # of data, as Callgrind simulates them
    l2_misses: int
    system_calls: int


TITLES = {
    "instructions": "Instructions",
    "l1_misses": "Simulated L1 data misses",
    "l2_misses": "Simulated L2 data misses",
    "system_calls": "System calls",
}


def _events(space: Workspace, job: Job, contender: Contender) -> Counter[str]:
    totals: Counter[str] = Counter()
    with tempfile.TemporaryDirectory(prefix="roost-bench-") as folder:
        callgrind = [
            "valgrind", "--tool=callgrind", "--cache-sim=yes", *CACHES, "--trace-children=yes",
            "--fair-sched=try", f"--callgrind-out-file={folder}/%p",
        ]
        contender.run(space, replace(job, command=[*callgrind, *job.argv()]))
        for profile in Path(folder).iterdir():
            text = profile.read_text(errors="replace")
            found = re.search(r"^events:(.*)\nsummary:(.*)", text, re.MULTILINE)
            if not found:
                raise BenchError(f"Callgrind counted nothing on {contender.name}")
            totals.update(dict(zip(found[1].split(), map(int, found[2].split()))))
    return totals


def _system_calls(space: Workspace, job: Job, contender: Contender) -> int:
    """Callgrind would count the clock's calls too, since it hides the vDSO."""
    settings = [f"--env={name}={value}" for name, value in contender.env.items()]
    with tempfile.NamedTemporaryFile("r", prefix="roost-bench-") as table:
        strace = ["strace", "-f", "-c", "-U", "calls", "-o", table.name, *settings]
        process.run(space, replace(job, command=[*strace, *contender.launcher, *job.argv()]), {})
        return int(table.read().splitlines()[-1].split()[0])


def count(
    space: Workspace, workload: Workload, contenders: Sequence[Contender]
) -> dict[str, Counts]:
    job = workload.prepare(space)

    def counts_of(contender: Contender) -> Counts:
        contender.check_serves(space, job)
        events = _events(space, job, contender)
        return Counts(
            events["Ir"],
            events["D1mr"] + events["D1mw"],
            events["DLmr"] + events["DLmw"],
            _system_calls(space, job, contender),
        )

    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        return dict(zip((each.name for each in contenders), pool.map(counts_of, contenders)))
