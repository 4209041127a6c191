"""Draws the distribution of pauses, and the major pause against the number of loops."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from matplotlib.figure import Figure  # type: ignore[import]


def draw_distribution(
    path: Path, gaps_ms: Mapping[str, Sequence[float]], seconds: Mapping[str, float]
) -> None:
    figure = Figure(figsize=(6.5, 4), layout="constrained")
    panel = figure.subplots()
    for name, gaps in gaps_ms.items():
        rates = [(rank + 1) / seconds[name] for rank in range(len(gaps))]
        panel.step(sorted(gaps, reverse=True), rates, where="post", label=name)
    panel.set(xscale="log", xlabel="Gap between two steps, ms")
    panel.set(yscale="log", ylabel="Gaps at least that long, each second")
    panel.xaxis.set_major_formatter("{x:g}")
    panel.yaxis.set_major_formatter("{x:g}")
    panel.grid(alpha=0.3)
    panel.legend()
    figure.savefig(path)


def draw_loops(path: Path, worst_ms: Mapping[int, float]) -> None:
    figure = Figure(figsize=(6.5, 4), layout="constrained")
    panel = figure.subplots()
    counts = list(worst_ms)
    panel.plot(counts, list(worst_ms.values()), marker="o", label="Caterpillar")
    panel.axhline(worst_ms[1], color="grey", label="One unbounded loop: Opportunistic Treadmill")
    panel.set_xscale("log", base=2)
    panel.set_xticks(counts, map(str, counts))
    panel.set(xlabel="Loops", ylabel="Longest major pause, unsliced, ms", ylim=(0, None))
    panel.grid(alpha=0.3)
    panel.legend()
    figure.savefig(path)
