#!/usr/bin/python3
"""Starts MPI ranks on this machine alone. Usage: mpi_job.py RANKS HEAP BUILD PROGRAM..."""

import functools
import json
import os
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

NO_WEIGHTS, NO_RETURN_COUNTS = 1, 2
LOOPBACK = "127.0.0.1"
OPEN_MPI_ON_LOOPBACK = [
    "OMPI_MCA_pml=ob1", "OMPI_MCA_btl=self,vader",  # messages go through shared memory
    "OMPI_MCA_oob_tcp_if_include=lo", "OMPI_MCA_plm_rsh_agent=false",  # version 4's launcher
    "PMIX_MCA_ptl_base_if_include=lo", "PRTE_MCA_plm_ssh_agent=false",  # version 5's
]


@functools.cache
def own_network() -> list[str]:
    """Whatever it is told, either mpiexec listens on every address. So where the system allows, it
    gets a network that has only loopback."""
    as_user = ["--map-current-user", "--keep-caps"] if os.geteuid() != 0 else []
    prefix = ["unshare", "--net", *as_user, "sh", "-c", 'ip link set lo up && exec "$@"', "sh"]
    return prefix if subprocess.run([*prefix, "true"], capture_output=True).returncode == 0 else []


def launcher(build: Path) -> list[str]:
    """Ranks start only under the mpiexec of the MPI that they were built with. Debian gives each
    its own name, since the plain one belongs to whichever MPI has the higher priority."""
    if b"ompi_mpi_" not in (build / "libroost-remote.so").read_bytes():
        return [
            "env", "UCX_TLS=sm,self", shutil.which("mpiexec.mpich") or "mpiexec",
            "-launcher", "fork", "-hosts", LOOPBACK, "-localhost", LOOPBACK,
        ]
    return [
        "env", *OPEN_MPI_ON_LOOPBACK, shutil.which("mpiexec.openmpi") or "mpiexec", "--host",
        "localhost", "--allow-run-as-root", "--oversubscribe", "--bind-to", "none",
    ]


def command(ranks: int, heap: str, build: Path, program: list[str]) -> list[str]:
    """`heap` leaves the program as it is linked ("libgc"), replaces its malloc ("malloc"), or also
    collects that ("collect"). "pauses" replaces malloc, and collects in short pauses."""
    settings = []
    if heap != "libgc":
        settings.append(f"LD_PRELOAD={build.resolve() / 'libroost.so'}")
    if heap == "collect":
        settings.append("ROOST_GC=collect")
    if heap == "pauses":
        settings.append("ROOST_PAUSE_MS=1")
    return [*own_network(), *launcher(build), "-n", str(ranks), "env", *settings, *program]


def output_of(job: list[str], seconds: int = 300) -> list[str]:
    """mpiexec itself keeps the time, since it then ends the ranks too."""
    environment = os.environ | {"MPIEXEC_TIMEOUT": str(seconds)}
    output = subprocess.check_output(job, env=environment, stdin=subprocess.DEVNULL, text=True)
    return output.splitlines()


@dataclass(frozen=True)
class Outcome:
    answer: str
    counts: dict[str, int]  # see observer.c

    @property
    def extra_under_irc(self) -> int:
        """The paper's N_IRC: the decrements that plain IRC sends for arrivals."""
        return self.counts["merged"] + self.counts["returned"] + self.counts["answered"]

    @property
    def percent_saved(self) -> float:
        """The paper's equation 1."""
        return 100 * (1 - self.counts["answered"] / self.extra_under_irc)


def observe(build: Path, program: str, ranks: int, heap: str = "malloc", flags: int = 0) -> Outcome:
    """`program` is a name and its arguments."""
    name, *arguments = program.split()
    words = [f"REMOTE_FLAGS={flags}", str(build / "bench/remote" / name), *arguments]
    answer, counts = output_of(command(ranks, heap, build, words))
    return Outcome(answer, json.loads(counts))


if __name__ == "__main__":
    words = command(int(sys.argv[1]), sys.argv[2], Path(sys.argv[3]), sys.argv[4:])
    os.execvp(words[0], words)
