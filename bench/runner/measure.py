"""Measures one workload on every contender, interleaved so that drift touches all alike."""

import statistics
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial

from . import BenchError
from .contender import Contender
from .process import Outcome, Sample
from .ratio import Ratio
from .workload import Job, Workload, Workspace


@dataclass(frozen=True)
class Figures:
    """One contender's runs of one workload, and their medians."""

    seconds: float
    spread: float  # the interquartile range of the times, as a share of their median
    cpu_seconds: float
    peak_rss_kib: float
    page_faults: float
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
            statistics.median(sample.page_faults for sample in samples),
            samples,
        )


@dataclass(frozen=True)
class Result:
    workload: str
    group: str
    figures: dict[str, Figures]  # by contender

    def ratio(self, name: str, base: str) -> Ratio:
        times = ([each.seconds for each in self.figures[who].samples] for who in (name, base))
        return Ratio.of(*times)

    def fastest(self, names: Sequence[str]) -> str:
        return min(names, key=lambda name: self.ratio(name, names[0]).value)


def rounds(contenders: Sequence[Contender], runs: int) -> Iterator[list[Contender]]:
    """The order of each round, by Williams's design: each contender comes as often in each place,
    and as often after each other one, whose freed memory it then gets."""
    count = len(contenders)
    zigzag = [(place + 1) // 2 if place % 2 else -place // 2 for place in range(count)]
    for turn in range(runs):
        order = [contenders[(turn + step) % count] for step in zigzag]
        yield order[::-1] if turn // count % 2 else order


def _run_at_once(space: Workspace, job: Job, order: Sequence[Contender]) -> list[Outcome]:
    """They take turns on the job's one CPU, in slices too short for the machine's speed to change.
    So each is timed by its CPU time."""
    with ThreadPoolExecutor(len(order)) as pool:
        outcomes = pool.map(partial(Contender.run, space=space, job=job), order)
    return [
        replace(each, sample=replace(each.sample, seconds=each.sample.cpu_seconds))
        for each in outcomes
    ]


def measure(
    space: Workspace, workload: Workload, contenders: Sequence[Contender], runs: int,
    at_once: bool = False,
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
        if at_once and job.pinned:
            outcomes = _run_at_once(space, job, order)
        else:
            outcomes = [contender.run(space, job) for contender in order]
        for contender, outcome in zip(order, outcomes):
            if outcome.output != expected:
                raise BenchError(
                    f"{workload.name}: the output on {contender.name} differs "
                    f"from that on {reference.name}"
                )
            samples[contender.name].append(outcome.sample)
    figures = {name: Figures.of(taken) for name, taken in samples.items()}
    return Result(workload.name, workload.group, figures)
