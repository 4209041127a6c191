"""What a trial measures."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Phases:
    """The lengths of those that follow the load."""

    trickle_seconds: float
    idle_seconds: float


@dataclass(frozen=True)
class Record:
    load_seconds: float
    load_cpu_seconds: float  # the server's
    peak_kib: int
    after_trickle_kib: int
    at_end_kib: int
    answers: int  # a checksum of them all
    rss_kib: Sequence[tuple[float, int]]  # against the seconds since the drop to a trickle


Records = dict[str, dict[str, list[Record]]]  # by service and contender, one for each run
