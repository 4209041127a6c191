"""The benchmark of services times one load at a time, and reports only what really happened."""

import json
import subprocess
import tempfile
import time
import unittest
from pathlib import Path

from comparison import BUILD
from runner import BenchError
from runner.contender import allocator
from runner.services.measure import check_answers, measure
from runner.services.record import Phases, Record
from runner.services.redis import Redis
from runner.services.schedule import Turn, overlap, rotated
from runner.services.summary import MEAN, summarise
from runner.workload import SOURCES, Workspace

SERVICES = ["redis", "ruby", "node", "mariadb", "python"]
ROOST = allocator("roost", BUILD / "libroost.so")
TINY = Workspace(BUILD, scale=0.001)


def record(kib: int = 1, seconds: float = 1, answers: int = 0) -> Record:
    return Record(seconds, seconds, 2 * kib, kib, kib, answers, [])


def command(*arguments: str | Path) -> "subprocess.CompletedProcess[str]":
    argv = [SOURCES / "services.py", "--build", BUILD, *arguments]
    return subprocess.run(argv, capture_output=True, text=True)


class ScheduleTest(unittest.TestCase):
    def test_loads_come_one_at_a_time_while_the_quiet_parts_overlap(self) -> None:
        events = []

        def trial(turn: Turn) -> int:
            number = events.count("load")
            events.append("load")
            turn.sleep(0.02)
            events.append("drop")
            turn.give_way()
            deadline = time.monotonic() + 5
            while events.count("drop") < 3 and time.monotonic() < deadline:
                turn.sleep(0.01)
            events.append("end")
            return number

        self.assertEqual(overlap([trial] * 3), [0, 1, 2])
        self.assertEqual(events, ["load", "drop"] * 3 + ["end"] * 3)

    def test_a_failure_ends_the_earlier_trials_and_starts_no_more(self) -> None:
        reached = []

        def waiting(turn: Turn) -> None:
            turn.give_way()
            turn.sleep(20)
            reached.append("the end of the wait")

        def failing(_: Turn) -> None:
            raise BenchError("the cause")

        with self.assertRaisesRegex(BenchError, "the cause"):
            overlap([waiting, failing, lambda _: reached.append("a later trial")])
        self.assertEqual(reached, [])

    def test_contenders_take_turns_to_go_first(self) -> None:
        orders = ["".join(rotated("abc", steps)) for steps in range(3)]
        self.assertEqual(orders, ["cab", "bca", "abc"])


class SummaryTest(unittest.TestCase):
    def test_ratios_are_of_medians_and_to_the_right_peer(self) -> None:
        records = {
            "a": {"roost": [record(10), record(20, 2), record(900, 4)], "glibc": [record(40)],
                  "jemalloc": [record(80)], "jemalloc+thread": [record(160)]},
            "b": {"roost": [record(80)], "glibc": [record(40)],
                  "jemalloc": [record(20)], "jemalloc+thread": [record(10)]},
        }
        summary = summarise(records, ["glibc", "jemalloc", "jemalloc+thread"])
        found = {table.title: table.rows for table in summary}
        for title, expected in {
            "Throughput / jemalloc's (higher is better)": [0.5, 1, 0.5 ** 0.5],
            "RSS after the trickle / the best peer's": [0.5, 8, 2],
            "RSS after the trickle / jemalloc+thread's": [0.125, 8, 1],
            "Peak RSS / glibc's": [0.5, 2, 1],
        }.items():
            for label, ratio in zip(["a", "b", MEAN], expected):
                self.assertAlmostEqual(found[title][label]["roost"], ratio, msg=title)

    def test_a_contender_that_missed_a_service_gets_no_mean(self) -> None:
        both = {"roost": [record()], "mimalloc": [record()]}
        table = summarise({"a": both, "b": {"mimalloc": [record()]}}, ["mimalloc"])[-1]
        self.assertRegex(table.text(list(both)), rf"{MEAN} +- +1\.000$")

    def test_differing_answers_are_an_error(self) -> None:
        row = {"roost": [record(answers=1)], "glibc": [record()], "jemalloc": [record()]}
        with self.assertRaisesRegex(BenchError, "a: .* roost against glibc, jemalloc"):
            check_answers({"a": row})


class ServicesTest(unittest.TestCase):
    def test_every_service_gives_the_same_answers_on_roost_and_a_peer(self) -> None:
        with tempfile.TemporaryDirectory() as folder:
            report, plot = Path(folder, "report.json"), Path(folder, "plot.svg")
            done = command(
                "--scale", "0.005", "--peers", "jemalloc+thread", "--json", report, "--plot", plot
            )
            self.assertEqual(done.returncode, 0, done.stderr)
            self.assertIn("MariaDB", plot.read_text())
            records = json.loads(report.read_text())["records"]
        for service in SERVICES:
            self.assertRegex(done.stdout, rf"(?m)^  {service} +[\d.]+ +1\.000$")
            run, = records[service]["roost"]
            self.assertGreaterEqual(run["peak_kib"], run["after_trickle_kib"])

    def test_a_server_that_dies_is_named(self) -> None:
        class Quitting(Redis):
            def trickle(self, number: int) -> bytes:
                return b"SHUTDOWN NOSAVE\r\n"

        with self.assertRaisesRegex(BenchError, r"redis on roost: the server died \(exit status 0"):
            measure([Quitting(TINY)], [ROOST], Phases(0, 0), runs=1)

    def test_a_library_that_does_not_serve_the_server_is_an_error(self) -> None:
        done = command("--only", "python", "--scale", "0.005", "--peers", "none",
                       "--lib", f"roost={TINY.built('libempty.so')}")
        self.assertEqual((done.returncode, done.stdout), (1, ""))
        self.assertIn("does not serve", done.stderr)


if __name__ == "__main__":
    unittest.main()
