"""Real programs behave as on glibc under the collector, even if nothing else frees memory."""

import re
import socket
import subprocess
import unittest
from pathlib import Path

import comparison
from comparison import BUILD, PRELOADED
from runner import inputs, process
from runner.malloc_suite import PROGRAMS
from runner.workload import Job, Workspace
from servers import (
    LOOPBACK, free_port, is_listening, nginx_under_load, redis_server, redis_session, running,
)

HERE = Path(__file__).resolve().parent
COLLECTED = {**PRELOADED, "ROOST_GC": "collect"}
# Each with the counter that shows it to have been at work.
MODES = {
    "never freeing": ({"ROOST_IGNORE_FREE": "1", "ROOST_GC_EVERY": "8M"}, "collections"),
    "short pauses": ({"ROOST_PAUSE_MS": "2"}, "minor_collections"),
    "both": ({"ROOST_IGNORE_FREE": "1", "ROOST_PAUSE_MS": "2"}, "minor_collections"),
}


def redis_under_load(env):
    port = free_port()
    with redis_server(env, port) as ask:
        load = ["-h", LOOPBACK, "-p", port, "-q", "-c", 20, "-P", 16, "-n", 100_000, "-d", 200]
        job = Job(["redis-benchmark", *load, "-t", "set,get,incr,lpush,rpop,hset"])
        subprocess.run(job.argv(), check=True, capture_output=True, timeout=120)
        return ask("GET counter:__rand_int__"), redis_session(ask)[0]


def resident_kib(server):
    return int(re.search(r"VmRSS:\s*(\d+)", Path(f"/proc/{server.pid}/status").read_text())[1])


class CollectedTest(comparison.ComparisonTest):
    """A skipped collection logs a line that is not JSON, which fails the test."""

    space = Workspace(BUILD, scale=0.5)

    def in_each_mode(self, check):
        for name, (settings, counter) in MODES.items():
            served = self.served_by_roost(COLLECTED | settings, counter)
            with self.subTest(mode=name), served as env:
                check(env)

    def assert_same_when_collected(self, job):
        expected = self.output_without_roost(job)
        self.in_each_mode(
            lambda env: self.assertEqual(process.run(self.space, job, env).output, expected)
        )

    def test_interpreters_databases_and_compilers_give_the_same_output(self):
        for workload in PROGRAMS:
            with self.subTest(workload.name):
                self.assert_same_when_collected(workload.prepare(self.space))

    def test_python_with_threads_and_asyncio_gives_the_same_output(self):
        for allocator in ["malloc", "pymalloc"]:
            with self.subTest(allocator):
                script = HERE / "concurrent_orders.py"
                self.assert_same_when_collected(
                    Job(["python3", script], {"PYTHONMALLOC": allocator})
                )

    def test_git_builds_the_same_history(self):
        prose = self.space.generated("prose.txt", inputs.prose, 12_000)
        self.assert_same_when_collected(Job(["sh", HERE / "history.sh", prose]))

    def test_redis_under_load_gives_the_same_answers(self):
        expected = redis_under_load({})
        self.assertEqual(expected[0], "100000")
        self.in_each_mode(lambda env: self.assertEqual(redis_under_load(env), expected))

    def test_nginx_under_load_serves_the_same_pages(self):
        page = self.space.generated("prose.txt", inputs.prose, 200).read_bytes()
        expected = nginx_under_load({}, page)
        self.assertEqual(expected[0][0][0], (200, page))
        self.in_each_mode(lambda env: self.assertTrue(nginx_under_load(env, page) == expected))

    def ask_a_thousand(self, stream, batch):
        lines = [f"request {batch} {number}\n" for number in range(1000)]
        stream.write("".join(lines))
        stream.flush()
        self.assertEqual([stream.readline() for _ in lines][1:], lines[:-1])

    def sizes_through_a_million_requests(self, settings):
        """In KiB, after each tenth of them, which leaks 50 MB."""
        port = free_port()
        job = Job([BUILD / "tests/preload/programs/leaky_server", port])
        sizes = []
        with (
            self.served_by_roost(COLLECTED | settings, "collections") as env,
            running(job, env, None, lambda: is_listening(port)) as server,
        ):
            for _ in range(10):
                with socket.create_connection((LOOPBACK, port), timeout=30) as idle, \
                        socket.create_connection((LOOPBACK, port), timeout=30) as busy:
                    with busy.makefile("rw") as stream:
                        for batch in range(99):
                            self.ask_a_thousand(stream, batch)
                    with idle.makefile("rw") as stream:
                        self.ask_a_thousand(stream, 99)
                sizes.append(resident_kib(server))
        return sizes

    def test_a_leaking_server_stays_flat_for_a_million_requests(self):
        # This is the least budget. It keeps the clock from putting a collection off.
        sizes = self.sizes_through_a_million_requests({"ROOST_GC_EVERY": "1M"})
        self.assertLess(max(sizes) - sizes[0], 2048, sizes)

    def test_the_clock_lets_a_small_leaking_server_grow_by_24_mib_at_most(self):
        sizes = self.sizes_through_a_million_requests({})
        self.assertLess(max(sizes) - sizes[0], 24 << 10, sizes)


if __name__ == "__main__":
    unittest.main()
