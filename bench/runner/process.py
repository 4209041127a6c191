"""Runs one job once, through the launcher, in a folder and an environment of its own."""

import os
import platform
import re
import shlex
import signal
import subprocess
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from . import BenchError
from .workload import SEARCH_PATH, Job, Workspace

TIMEOUT_SECONDS = 300


@dataclass(frozen=True)
class Sample:
    seconds: float
    cpu_seconds: float
    peak_rss_kib: int  # of the largest process, if the job starts several
    page_faults: int = 0


@dataclass(frozen=True)
class Outcome:
    sample: Sample
    output: bytes
    errors: str


def machine() -> dict[str, object]:
    return {"platform": platform.platform(), "cpus": len(os.sched_getaffinity(0))}


def one_cpu() -> set[int]:
    """The last that we may use: the first tends to take the interrupts."""
    return {max(os.sched_getaffinity(0))}


def status_kib(pid: int, field: str) -> int:
    """A size such as VmRSS, which a process has only while it lives."""
    found = re.search(rf"{field}:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())
    if not found:
        raise ProcessLookupError(f"process {pid} has ended")
    return int(found[1])


def _wait(process: "subprocess.Popen[bytes]") -> str:
    """Waits for the launcher, and says what went wrong, if anything."""
    try:
        process.wait(timeout=TIMEOUT_SECONDS)
    except subprocess.TimeoutExpired:
        return f"did not finish in {TIMEOUT_SECONDS} s"
    finally:
        if process.returncode is None:
            os.killpg(process.pid, signal.SIGKILL)
    return f"exited with status {process.returncode}" if process.returncode else ""


def run(space: Workspace, job: Job, env: Mapping[str, str]) -> Outcome:
    """Runs `job` with `env` added. Of the caller's environment, only PATH reaches it."""
    with tempfile.TemporaryDirectory(prefix="roost-bench-") as home:
        report, output, errors = (Path(home, name) for name in (".report", ".output", ".errors"))
        settings = [f"{name}={value}" for name, value in {**job.env, **env}.items()]
        basics = [f"PATH={SEARCH_PATH}", f"HOME={home}", "LC_ALL=C.UTF-8"]
        argv = job.argv()
        pin = Job(["taskset", "--cpu-list", *one_cpu()]).argv() if job.pinned else []
        # Output goes to files, so that no reader competes with the job for a CPU.
        with output.open("wb") as stdout, errors.open("wb") as stderr, subprocess.Popen(
            [*pin, str(space.built("launch")), str(report), *settings, *basics, "--", *argv],
            stdin=subprocess.DEVNULL,
            stdout=stdout,
            stderr=stderr,
            cwd=home,
            env={"LC_ALL": "C"},
            start_new_session=True,
        ) as process:
            problem = _wait(process)

        error_text = errors.read_text(errors="replace")
        if problem:
            raise BenchError(f"{shlex.join(settings + argv)} {problem}\n{error_text[-2000:]}")
        seconds, cpu_seconds, peak, faults = report.read_text().split()
        sample = Sample(float(seconds), float(cpu_seconds), int(peak), int(faults))
        return Outcome(sample, output.read_bytes(), error_text)
