"""Runs a command in a throwaway Debian 13 system, in which every program is on Roost."""

import subprocess
from pathlib import Path

HERE = Path(__file__).resolve().parent
TESTS = HERE.parent

# What depends most on the versions of glibc, of other allocators and of Redis.
BRIEF = ["process-*", "malloc-*", "new-operators", "peers-*", "programs-redis*"]
BRIEF_LISTS = [
    f"{folder}/packages.txt"
    for folder in ["alloc/sys", "preload/new", "preload/peers", "preload/process"]
]
BRIEF_EXTRAS = ["libtcmalloc-minimal4t64", "libunwind8", "redis-server"]

FULL_LISTS = ["**/packages.txt", "preload/programs/packages-slow.txt"]
# Open MPI takes mpicc and mpiexec over from MPICH.
FULL_EXTRAS = [*BRIEF_EXTRAS, "libopenmpi-dev", "openmpi-bin"]


def packages(lists):
    lines = {line.partition("#")[0].strip() for pattern in lists for path in TESTS.glob(pattern)
             for line in path.read_text().splitlines()}
    return sorted(lines - {""})


def run_on_roost(folder, command, brief):
    """Gives the command's exit status, or 77 if this machine cannot make such a system."""
    needed = packages(BRIEF_LISTS) + BRIEF_EXTRAS if brief else packages(FULL_LISTS) + FULL_EXTRAS
    return subprocess.run([
        HERE / "debian_tree.sh", "trixie", folder,
        "tests/port/preload_everywhere.sh", ", ".join(needed), *command,
    ]).returncode
