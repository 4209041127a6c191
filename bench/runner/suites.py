"""The suites: which workloads run, and against which peers."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from . import contender, gc_suite, malloc_suite
from .redis import REDIS
from .workload import Workload


@dataclass(frozen=True)
class Suite:
    workloads: Sequence[Workload]
    roost: str  # our library, within the build folder
    peers: Mapping[str, str]  # the sonames of each, the newest first
    baseline: str
    enter: Callable[[str, Path], contender.Contender]
    huge_pages: Mapping[str, Mapping[str, str]] = field(default_factory=dict)  # peers' settings


SUITES = {
    "malloc": Suite(
        workloads=[
            *malloc_suite.PROGRAMS, *malloc_suite.TOOLS, *malloc_suite.UNSEEN,
            *malloc_suite.PATTERNS, malloc_suite.STARTUP, REDIS,
        ],
        roost="libroost.so",
        peers={
            "glibc": "libc.so.6",
            "jemalloc": "libjemalloc.so.2",
            "mimalloc": "libmimalloc.so.3 libmimalloc.so.2",
            "tcmalloc": "libtcmalloc_minimal.so.4",
        },
        baseline="jemalloc",
        enter=contender.allocator,
        # tcmalloc has no setting for transparent huge pages.
        huge_pages={
            "glibc": {"GLIBC_TUNABLES": "glibc.malloc.hugetlb=1"},
            "jemalloc": {"MALLOC_CONF": "thp:always,metadata_thp:auto"},
            "mimalloc": {"MIMALLOC_LARGE_OS_PAGES": "1"},
        },
    ),
    "gc": Suite(
        workloads=[*gc_suite.PROGRAMS, *gc_suite.PATTERNS],
        roost=f"compat/{contender.LIBGC}",
        peers={"libgc": contender.LIBGC},
        baseline="libgc",
        enter=contender.collector,
    ),
}
