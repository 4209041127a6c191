"""Reduces the records to tables of medians, and of ratios to the peers'."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from statistics import geometric_mean, median

from .. import tables
from .record import Record, Records

MEAN = "geometric mean"

Rows = dict[str, dict[str, float]]  # by service and contender


@dataclass(frozen=True)
class Table:
    title: str
    form: str
    rows: Rows

    def text(self, names: Sequence[str]) -> str:
        lines = [f"\n{self.title}{tables.heading('', names)}"]
        for label, row in self.rows.items():
            cells = (format(row[name], self.form) if name in row else "-" for name in names)
            lines.append(tables.text_row(label, cells))
        return "\n".join(lines)


def _medians(records: Records, figure: Callable[[Record], float]) -> Rows:
    return {
        service: {name: median(map(figure, runs)) for name, runs in row.items()}
        for service, row in records.items()
    }


def _ratios(title: str, rows: Rows, rivals: Sequence[str]) -> Table:
    """To the least of the rivals' figures. Only who has a figure in every row gets a mean."""
    ratios: Rows = {}
    for service, row in rows.items():
        if bases := [row[rival] for rival in rivals if rival in row]:
            ratios[service] = {name: figure / min(bases) for name, figure in row.items()}
    if len(ratios) > 1:
        first, *others = every = list(ratios.values())
        ratios[MEAN] = {
            name: geometric_mean(row[name] for row in every)
            for name in first if all(name in row for row in others)
        }
    return Table(title, ".3f", ratios)


def summarise(records: Records, peers: Sequence[str]) -> list[Table]:
    """Leaves out the ratios to a peer that did not run."""
    peak = _medians(records, lambda run: run.peak_kib / 1024)
    after_trickle = _medians(records, lambda run: run.after_trickle_kib / 1024)
    throughput = _medians(records, lambda run: 1 / run.load_seconds)
    summary = [
        Table("Peak RSS, MiB", ".1f", peak),
        Table("RSS after the trickle, MiB", ".1f", after_trickle),
        Table("RSS at the end, MiB", ".1f", _medians(records, lambda run: run.at_end_kib / 1024)),
        Table("The load, seconds", ".2f", _medians(records, lambda run: run.load_seconds)),
        Table("The load, the server's CPU seconds", ".2f",
              _medians(records, lambda run: run.load_cpu_seconds)),
        _ratios("Throughput / jemalloc's (higher is better)", throughput, ["jemalloc"]),
        _ratios("RSS after the trickle / the best peer's", after_trickle, peers),
        _ratios("RSS after the trickle / jemalloc+thread's", after_trickle, ["jemalloc+thread"]),
        _ratios("Peak RSS / glibc's", peak, ["glibc"]),
    ]
    return [table for table in summary if table.rows]
