"""Runs a case once for each of a list of allocators: on this machine, or in the emulated one."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from cases import Case
from lps.commands import Report, guest_command, parse_report, reports_from_guest
from runner import BenchError
from runner.contender import Contender
from runner.workload import Job, Workspace

BALANCING = Path("/proc/sys/kernel/numa_balancing")


@dataclass(frozen=True)
class Host:
    build: Path

    @property
    def balancing(self) -> bool:
        return BALANCING.exists() and BALANCING.read_text().strip() != "0"

    def run(self, case: Case, order: Sequence[Contender]) -> list[Report]:
        return [self._run_once(case, contender) for contender in order]

    def _run_once(self, case: Case, contender: Contender) -> Report:
        outcome = contender.run(Workspace(self.build), Job([case.program, *case.arguments]))
        # Such as the loader's, that it could not preload, or Roost's, that it ignored a setting.
        if outcome.errors:
            raise BenchError(f"{case.name} on {contender.name} warned: {outcome.errors.strip()}")
        return parse_report(outcome.output.decode())


@dataclass(frozen=True)
class Guest:
    build: Path
    balancing: bool

    def run(self, case: Case, order: Sequence[Contender]) -> list[Report]:
        commands = [f"sysctl -qw kernel.numa_balancing={self.balancing:d}"]
        for contender in order:
            env = {**contender.env, "LD_PRELOAD": contender.library.name}
            commands.append(guest_command(env, [case.program.name, *case.arguments]))
        files = {case.program, *(contender.library for contender in order)}
        return reports_from_guest(self.build, files, commands)
