"""Measures one case on every allocator, and lays the medians out as a table."""

from collections.abc import Mapping, Sequence
from statistics import median

from cases import ROOST, Case
from lps.commands import Report
from machines import Guest, Host
from runner import BenchError
from runner.contender import Contender
from runner.measure import rounds
from runner.tables import heading, text_row

Runs = Mapping[str, Sequence[Report]]  # by allocator


def measure(machine: Host | Guest, case: Case, contenders: Sequence[Contender], runs: int) -> Runs:
    """Interleaves the allocators, and rotates their order, so that drift touches all alike."""
    order = [contender for each in rounds(contenders, runs) for contender in each]
    reports: dict[str, list[Report]] = {contender.name: [] for contender in contenders}
    for contender, report in zip(order, machine.run(case, order), strict=True):
        reports[contender.name].append(report)
    check_checksums(case.name, reports)
    return reports


def check_checksums(title: str, runs: Runs) -> None:
    expected = runs[ROOST][0].get("checksum")
    for name, reports in runs.items():
        for found in (report.get("checksum") for report in reports):
            if found != expected:
                raise BenchError(
                    f"{title}: the checksums differ: {expected} on {ROOST}, but {found} on {name}"
                )


def table(case: Case, runs: Runs, with_times: bool) -> str:
    def middle(name: str, key: str) -> float:
        return float(median(report[key] for report in runs[name]))

    def time(name: str) -> str:
        seconds = middle(name, "seconds")
        return f"{seconds:.3f} s {seconds / middle(ROOST, 'seconds'):6.2f}x"

    columns = {f"time / {ROOST}": time} if with_times else {}
    columns |= {
        "peak RSS, MiB": lambda name: f"{middle(name, 'peak_rss') / 2**20:.1f}",
        "page faults": lambda name: f"{middle(name, 'faults'):.0f}",
        "remote": lambda name: f"{middle(name, 'remote_share'):.1%}",
    }
    rows = [text_row(name, (cell(name) for cell in columns.values())) for name in runs]
    return "\n".join([heading(f"{case.name} {case.door}", columns), *rows])
