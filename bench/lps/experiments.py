"""Runs Ptree, Vserver and the turn-taking test under each page reuse policy."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from statistics import median

from commands import guest_command, output_of, parse_report, reports_from_guest

Figures = dict[str, float]  # what one run printed
Curves = dict[str, dict[int, Figures]]  # by policy, then by thread count or by v

PEERS = {
    "glibc": "libc.so.6",
    "jemalloc": "libjemalloc.so.2",
    "mimalloc": "libmimalloc.so.2",
    "tcmalloc": "libtcmalloc_minimal.so.4",
}


def _policy(home: str, k: str) -> dict[str, str]:
    """As in the paper, no page goes back to the OS."""
    return {"ROOST_PAGE_HOME": home, "ROOST_K": k, "ROOST_PURGE_MS": "never"}


POLICIES = {
    "PS": _policy("shared", "1"),
    **{f"LPS({k})": _policy("thread", k) for k in ("1", "2", "4")},
    "AL": _policy("thread", "inf"),
}

# The settings of each point, in the two series of the turns.
DEFAULT_PURGING: dict[str, dict[str, str]] = {
    "defaults": {},
    **{f"k={k}": {"ROOST_K": k} for k in "auto 1 2 3 4".split()},
}
NO_PURGING = {f"k={k}": {"ROOST_K": k, "ROOST_PURGE_MS": "never"} for k in "1 1.5 2 3 5".split()}


@dataclass(frozen=True)
class Turns:
    purging: dict[str, Figures]
    not_purging: dict[str, Figures]  # the paper's LPS
    peers: dict[str, Figures]


@dataclass(frozen=True)
class Bench:
    build: Path
    runs: int
    rounds: int

    @property
    def roost(self) -> Path:
        return self.build / "libroost.so"

    def program(self, name: str) -> str:
        return str(self.build / "bench/lps" / name)

    def _run(self, name: str, door: str, count: int, env: Mapping[str, str]) -> Figures:
        command = [self.program(name), door, str(count), str(self.rounds)]
        return parse_report(output_of(command, env))

    def _on_roost(self, settings: Mapping[str, str]) -> dict[str, str]:
        return {"LD_PRELOAD": str(self.roost), **settings}

    def ptree(self, door: str) -> Curves:
        """Medians of interleaved runs, so that a slow spell of the machine hits all alike."""
        envs = {name: self._on_roost(POLICIES[name]) for name in ("PS", "LPS(1)", "AL")}
        envs["default"] = self._on_roost({})
        if door == "malloc":
            envs["glibc"] = {}
        cpus = len(os.sched_getaffinity(0))
        counts = sorted({2, cpus, *(1 << power for power in range(cpus.bit_length()))})
        samples: dict[tuple[str, int], list[Figures]] = {
            (name, count): [] for name in envs for count in counts
        }
        for _ in range(self.runs):
            for (name, count), taken in samples.items():
                taken.append(self._run("ptree", door, count, envs[name]))

        curves: Curves = {name: {} for name in envs}
        for (name, count), taken in samples.items():
            curves[name][count] = {key: median(run[key] for run in taken) for key in taken[0]}
        return curves

    def vserver(self, door: str) -> Curves:
        return {
            name: {
                v: self._run("vserver", door, v, self._on_roost(settings))
                for v in (1, 2, 3, 4, 6, 12)
            }
            for name, settings in POLICIES.items()
        }

    def turns(self) -> Turns:
        """In the emulated machine with four nodes. The peers run with their defaults."""
        roost = {"LD_PRELOAD": self.roost.name}
        series = [
            {name: roost | settings for name, settings in DEFAULT_PURGING.items()},
            {name: roost | settings for name, settings in NO_PURGING.items()},
            {name: {"LD_PRELOAD": library} for name, library in PEERS.items()},
        ]
        words = ["turns", "malloc", 256]
        commands = [guest_command(env, words) for envs in series for env in envs.values()]
        files = [self.program("turns"), str(self.roost), *PEERS.values()]
        reports = iter(reports_from_guest(self.build, files, commands))
        return Turns(*({name: next(reports) for name in envs} for envs in series))
