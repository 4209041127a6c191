"""Measures one workload on every contender, interleaved so that drift touches all alike."""

import statistics
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from . import BenchError
from .contender import Contender
from .process import Sample
from .workload import Workload, Workspace


@dataclass(frozen=True)
class Figures:
    """One contender's runs of one workload, and their medians."""

    seconds: float
    spread: float  # the interquartile range of the times, as a share of their median
    cpu_seconds: float
    peak_rss_kib: float
    samples: Sequence[Sample]

    @staticmethod
    def of(samples: Sequence[Sample]) -> "Figures":
        times = [sample.seconds for sample in samples]
        low = median = high = times[0]
        if len(times) > 1:
            low, median, high = statistics.quantiles(times, n=4, method="inclusive")
        return Figures(
            median,
            (high - low) / median,
            statistics.median(sample.cpu_seconds for sample in samples),
            statistics.median(sample.peak_rss_kib for sample in samples),
            samples,
        )


@dataclass(frozen=True)
class Result:
    workload: str
    group: str
    figures: dict[str, Figures]  # by contender


def rounds(contenders: Sequence[Contender], runs: int) -> Iterator[list[Contender]]:
    """The order of each round, in which the next one goes first."""
    order = deque(contenders)
    for _ in range(runs):
        yield list(order)
        order.rotate(-1)


def measure(
    space: Workspace, workload: Workload, contenders: Sequence[Contender], runs: int
) -> Result:
    job = replace(workload.prepare(space), pinned=workload.one_thread)
    for contender in contenders:
        contender.check_serves(space, job)

    # This run is not timed: it warms the page cache, and gives the output that all must match.
    reference = contenders[-1]
    expected = reference.run(space, job).output
    if not expected:
        raise BenchError(f"{workload.name} printed nothing on {reference.name}")

    samples: dict[str, list[Sample]] = {contender.name: [] for contender in contenders}
    for order in rounds(contenders, runs):
        for contender in order:
            outcome = contender.run(space, job)
            if outcome.output != expected:
                raise BenchError(
                    f"{workload.name}: the output on {contender.name} differs "
                    f"from that on {reference.name}"
                )
            samples[contender.name].append(outcome.sample)
    figures = {name: Figures.of(taken) for name, taken in samples.items()}
    return Result(workload.name, workload.group, figures)
