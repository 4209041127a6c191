"""Ratios of times from paired rounds, with 95% confidence intervals.

A machine's speed drifts, but hardly within a round, so each round gives one ratio. Now and then a
run is held up for long, so the estimate is Hodges and Lehmann's, with Wilcoxon's interval.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement
from statistics import NormalDist, geometric_mean, median

Z_95 = NormalDist().inv_cdf(0.975)


@dataclass(frozen=True)
class Ratio:
    value: float
    interval: tuple[float, float] | None  # none can be given for fewer than six rounds

    @staticmethod
    def of(times: Sequence[float], base_times: Sequence[float]) -> "Ratio":
        ratios = [time / base for time, base in zip(times, base_times, strict=True)]
        pairs = sorted(math.sqrt(a * b) for a, b in combinations_with_replacement(ratios, 2))
        deviation = math.sqrt(len(pairs) * (2 * len(ratios) + 1) / 12)
        outside = math.floor((len(pairs) - 1) / 2 - Z_95 * deviation)
        if len(ratios) < 6:
            return Ratio(median(pairs), None)
        return Ratio(median(pairs), (pairs[max(outside, 0)], pairs[-1 - max(outside, 0)]))

    @staticmethod
    def mean(ratios: Sequence["Ratio"]) -> "Ratio":
        """The geometric mean, of ratios whose errors are independent."""
        value = geometric_mean(each.value for each in ratios)
        widths = [math.log(each.interval[1] / each.interval[0]) for each in ratios if each.interval]
        if len(widths) < len(ratios):
            return Ratio(value, None)
        factor = math.exp(math.hypot(*widths) / 2 / len(ratios))
        return Ratio(value, (value / factor, value * factor))

    def __str__(self) -> str:
        if not self.interval:
            return f"{self.value:.3f}"
        return f"{self.value:.3f} ({self.interval[0]:.3f}-{self.interval[1]:.3f})"
