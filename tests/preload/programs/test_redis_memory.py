"""Redis, which is written for jemalloc, knows its own size on Roost."""

import random
import re
import unittest
from pathlib import Path

import comparison
from comparison import PRELOADED
from servers import redis_server

FIGURES = ["used_memory", "allocator_allocated", "allocator_active", "allocator_resident"]


def fill(ask):
    """Stores 125 MB in strings of 10 bytes to 100 KB; gives the sum of their lengths."""
    random_sizes = random.Random(1)
    sizes = [int(10 ** random_sizes.uniform(1, 5)) for _ in range(140)]
    ask(*(f"DEBUG POPULATE 100 set{number} {size}" for number, size in enumerate(sizes)))
    assert ask("DBSIZE") == str(100 * len(sizes))
    return 100 * sum(sizes)


def info(ask):
    return {name: int(value) for name, value in re.findall(r"(?m)^(\w+):(\d+)$", ask("INFO"))}


def memory_figures(ask):
    """Redis asks its allocator every 100 ms, between commands."""
    ask(*["DEBUG SLEEP 0.11"] * 2)
    figures = info(ask)
    return {name: figures[name] for name in FIGURES}


def anonymous_bytes(ask):
    """What the kernel holds for the server, which owes nothing to any allocator's accounts."""
    rollup = Path(f"/proc/{info(ask)['process_id']}/smaps_rollup").read_text()
    return 1024 * int(re.search(r"Anonymous: *(\d+)", rollup)[1])


class RedisMemoryTest(comparison.ComparisonTest):
    def test_info_memory_is_within_a_tenth_of_the_kernels_count_and_of_jemallocs(self):
        with self.not_served_by_roost() as env, redis_server(env) as ask:
            fill(ask)
            on_jemalloc = memory_figures(ask)
        with self.served_by_roost(PRELOADED) as env, redis_server(env) as ask:
            stored = fill(ask)
            figures, held = memory_figures(ask), anonymous_bytes(ask)
        print(f"stored {stored}, kernel {held}\nRoost {figures}\njemalloc {on_jemalloc}")
        for name, figure in figures.items():
            with self.subTest(name):
                self.assertGreater(figure, stored)
                self.assertAlmostEqual(figure / held, 1, delta=0.1)
        # The other two include the allocator's own waste, which need not be jemalloc's.
        for name in "used_memory", "allocator_allocated":
            self.assertAlmostEqual(figures[name] / on_jemalloc[name], 1, delta=0.1, msg=name)

    def test_info_memory_falls_when_the_data_goes(self):
        with self.served_by_roost(PRELOADED) as env, redis_server(env) as ask:
            stored = fill(ask)
            self.assertEqual(ask("FLUSHALL SYNC", "MEMORY PURGE").split(), ["OK", "OK"])
            figures = memory_figures(ask) | {"kernel": anonymous_bytes(ask)}
        for name, figure in figures.items():
            self.assertLess(figure, stored / 10, name)


if __name__ == "__main__":
    unittest.main()
