"""Reduces results to geometric means of ratios, for all workloads and for each group."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import geometric_mean

from .measure import Result
from .ratio import Ratio


@dataclass(frozen=True)
class Means:
    """One contender's geometric means over some workloads. Lower is better."""

    time: float  # against the baseline
    rss: float  # against the baseline
    time_to_fastest_peer: float  # against the one peer whose mean time is least
    time_to_best_on_each: float  # against whichever peer is fastest on each workload
    worst_time_to_best: float  # the greatest of those ratios
    time_to_best_with_huge_pages: float  # the same mean, counting the peers with huge pages on
    to_baseline: Ratio  # these two are `time` and `time_to_best_on_each`, with their intervals
    to_best: Ratio
    to_roost: Ratio  # the control's shows the noise


@dataclass(frozen=True)
class Summary:
    fastest_peer: str
    means: dict[str, Means]  # by contender


def _to(results: Sequence[Result], name: str, base: str) -> Ratio:
    return Ratio.mean([each.ratio(name, base) for each in results])


def _to_best(results: Sequence[Result], name: str, rivals: Sequence[str]) -> list[Ratio]:
    return [each.ratio(name, each.fastest(rivals)) for each in results]


def _summarise(
    results: Sequence[Result], baseline: str, peers: Sequence[str], huge_peers: Sequence[str]
) -> Summary:
    rows = [result.figures for result in results]
    to_baseline = {name: _to(results, name, baseline) for name in rows[0]}
    rss = {name: geometric_mean(row[name].peak_rss_kib for row in rows) for name in rows[0]}
    fastest = min(peers, key=lambda peer: to_baseline[peer].value)

    def means(name: str) -> Means:
        to_best = _to_best(results, name, peers)
        return Means(
            to_baseline[name].value,
            rss[name] / rss[baseline],
            _to(results, name, fastest).value,
            Ratio.mean(to_best).value,
            max(each.value for each in to_best),
            Ratio.mean(_to_best(results, name, [*peers, *huge_peers])).value,
            to_baseline[name],
            Ratio.mean(to_best),
            _to(results, name, "roost"),
        )

    return Summary(fastest, {name: means(name) for name in rows[0]})


def grouped(results: Sequence[Result]) -> dict[str, list[Result]]:
    groups: dict[str, list[Result]] = {}
    for result in results:
        groups.setdefault(result.group, []).append(result)
    real = [each for each in results if each.group != "patterns"]
    if len(groups.keys() - {"patterns"}) > 1 and "patterns" in groups:
        groups["real programs"] = real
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
