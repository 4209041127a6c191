"""Reduces results to geometric means of ratios, for all workloads and for each group."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import geometric_mean

from .measure import Result


@dataclass(frozen=True)
class Means:
    """One contender's geometric means over some workloads. Lower is better."""

    time: float  # against the baseline
    rss: float  # against the baseline
    time_to_fastest_peer: float  # against the one peer whose mean time is least
    time_to_best_on_each: float  # against whichever peer is fastest on each workload
    worst_time_to_best: float  # the greatest of those ratios
    time_to_best_with_huge_pages: float  # the same mean, counting the peers with huge pages on


@dataclass(frozen=True)
class Summary:
    fastest_peer: str
    means: dict[str, Means]  # by contender


def _to_best(results: Sequence[Result], name: str, rivals: Sequence[str]) -> list[float]:
    return [
        each.figures[name].seconds / min(each.figures[rival].seconds for rival in rivals)
        for each in results
    ]


def _summarise(
    results: Sequence[Result], baseline: str, peers: Sequence[str], huge_peers: Sequence[str]
) -> Summary:
    rows = [result.figures for result in results]
    time = {name: geometric_mean(row[name].seconds for row in rows) for name in rows[0]}
    rss = {name: geometric_mean(row[name].peak_rss_kib for row in rows) for name in rows[0]}
    fastest = min(peers, key=lambda peer: time[peer])
    means = {
        name: Means(
            time[name] / time[baseline],
            rss[name] / rss[baseline],
            time[name] / time[fastest],
            geometric_mean(_to_best(results, name, peers)),
            max(_to_best(results, name, peers)),
            geometric_mean(_to_best(results, name, [*peers, *huge_peers])),
        )
        for name in time
    }
    return Summary(fastest, means)


def grouped(results: Sequence[Result]) -> dict[str, list[Result]]:
    groups: dict[str, list[Result]] = {}
    for result in results:
        groups.setdefault(result.group, []).append(result)
    if len(groups) > 1:
        groups["all"] = list(results)
    return groups


def summarise(
    results: Sequence[Result], baseline: str, peers: Sequence[str], huge_peers: Sequence[str] = ()
) -> dict[str, Summary]:
    return {
        name: _summarise(members, baseline, peers, huge_peers)
        for name, members in grouped(results).items()
    }
