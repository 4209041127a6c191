"""The benchmark runner reports what happened, and refuses to report what did not."""

import json
import os
import random
import shutil
import subprocess
import tempfile
import unittest
from collections import Counter
from pathlib import Path

from comparison import BUILD
from runner import BenchError, process
from runner.contender import allocator, launched, system_library
from runner.counts import count
from runner.malloc_suite import TOOLS, UNSEEN
from runner.measure import Figures, Result, measure, rounds
from runner.peers import able_to_run, release_of
from runner.ratio import Ratio
from runner.redis import can_run_redis, measure_redis
from runner.summary import summarise
from runner.workload import SOURCES, Job, Workload, Workspace, c_workload

SPACE = Workspace(BUILD)
ROOST = allocator("roost", BUILD / "libroost.so")
GLIBC = allocator("glibc", system_library("libc.so.6"))
JEMALLOC = allocator("jemalloc", system_library("libjemalloc.so.2"))


def measure_script(script, contenders, runs=1):
    return measure(SPACE, Workload("w", "g", lambda _: Job(["sh", "-c", script])), contenders, runs)


def result(group, **seconds):
    figures = {name: Figures.of([process.Sample(each, each, 1)]) for name, each in seconds.items()}
    return Result("w", group, figures)


def command(*arguments):
    argv = [SOURCES / "run.py", "--build", BUILD, *arguments]
    return subprocess.run(argv, capture_output=True, text=True)


class RunnerTest(unittest.TestCase):
    def test_peak_rss_is_the_programs_own(self):
        ballast = b"x" * (64 << 20)
        small = process.run(SPACE, Job(["true"]), {}).sample
        large = process.run(SPACE, Job(["python3", "-c", "b'x' * (32 << 20)"]), {}).sample
        self.assertLess(small.peak_rss_kib << 10, len(ballast) // 8)
        self.assertGreater(large.peak_rss_kib, 32 << 10)

    def test_contenders_take_turns_to_go_first(self):
        with tempfile.NamedTemporaryFile("r") as log:
            contenders = [GLIBC.with_env({"WHO": who}) for who in "abc"]
            measure_script(f"printf $WHO >> {log.name}; echo same", contenders, runs=3)
            self.assertEqual(log.read(), "c" + "abc" + "bca" + "cab")

    def test_each_contender_follows_each_other_as_often(self):
        for size in 4, 5, 6:
            orders = list(rounds(range(size), 2 * size))
            neighbours = Counter(pair for order in orders for pair in zip(order, order[1:]))
            self.assertEqual(list(neighbours.values()), [2] * (size * (size - 1)))

    def test_contenders_that_run_at_once_are_timed_by_their_cpu_time(self):
        with tempfile.TemporaryDirectory() as folder:
            # Each waits for the other, unless it is the untimed first run.
            script = f"""cd {folder}; touch $$; sleep 0.2
                while [ $(ls | wc -l) = 2 ]; do sleep 0.01; done; echo same"""
            workload = Workload("w", "g", lambda _: Job(["sh", "-c", script]), one_thread=True)
            measured = measure(SPACE, workload, [ROOST, GLIBC], runs=1, at_once=True)
        for figures in measured.figures.values():
            self.assertEqual(figures.seconds, figures.cpu_seconds)

    def test_a_peer_that_fails_gives_way_to_its_stand_in(self):
        broken, older = GLIBC.with_env({"STATUS": "1"}), GLIBC.with_env({"STATUS": "0"})
        workload = Workload("w", "g", lambda _: Job(["sh", "-c", "exit $STATUS"]))
        self.assertEqual(able_to_run(SPACE, workload, [broken], {"glibc": older}), [older])
        self.assertEqual(able_to_run(SPACE, workload, [older], {"glibc": broken}), [older])
        self.assertEqual(able_to_run(SPACE, workload, [broken], {}), [broken])

    @unittest.skipUnless(shutil.which("dpkg-query"), "dpkg-query")
    def test_a_peers_release_is_named(self):
        self.assertRegex(release_of(JEMALLOC.library), r"^libjemalloc2 5\.")
        self.assertRegex(release_of(GLIBC.library), r"^libc6 2\.")
        self.assertEqual(release_of(ROOST.library), str(ROOST.library))

    def test_counts_follow_the_work(self):
        little, more = (
            count(SPACE, c_workload("bignums", "patterns", steps), [ROOST])["roost"]
            for steps in (1000, 2000)
        )
        self.assertAlmostEqual(more.instructions / little.instructions, 2, delta=0.1)
        self.assertGreaterEqual(more.l1_misses, more.l2_misses)
        self.assertGreater(more.l2_misses, 0)
        self.assertIn(more.system_calls, range(20, 200))

    def test_a_program_that_is_larger_than_its_load_address_runs_under_valgrind(self):
        job = Job(["valgrind", "--tool=none", "cppcheck", "--version"])
        self.assertRegex(ROOST.run(SPACE, job).output, b"^Cppcheck")

    def test_a_launcher_runs_the_job(self):
        with self.assertRaisesRegex(BenchError, "output on under differs"):
            measure_script("echo said $WORD", [launched("under", "env 'WORD=a b'"), GLIBC])

    def test_a_crash_is_an_error(self):
        with self.assertRaisesRegex(BenchError, "Killed"):
            measure_script("echo output; kill -KILL $$", [GLIBC])

    def test_differing_output_is_an_error(self):
        with self.assertRaisesRegex(BenchError, "output on jemalloc differs"):
            measure_script("echo $LD_PRELOAD", [JEMALLOC, GLIBC])

    def test_a_library_that_does_not_load_is_an_error(self):
        with self.assertRaisesRegex(BenchError, "did not load"):
            measure_script("echo same", [allocator("text", SOURCES / "run.py")])

    def test_a_library_without_malloc_is_an_error(self):
        with self.assertRaisesRegex(BenchError, "does not serve"):
            measure_script("echo same", [allocator("empty", SPACE.built("libempty.so"))])

    def test_means_tell_the_fastest_peer_from_the_best_on_each(self):
        results = [result("x", roost=1, a=1, b=4), result("y", roost=4, a=16, b=1)]
        summaries = summarise(results, baseline="a", peers=["a", "b"])
        self.assertEqual([each.fastest_peer for each in summaries.values()], ["a", "b", "b"])
        means = summaries["all"].means["roost"]
        self.assertAlmostEqual(means.time, 0.5)
        self.assertAlmostEqual(means.time_to_fastest_peer, 1)
        self.assertAlmostEqual(means.time_to_best_on_each, 2)
        self.assertAlmostEqual(means.worst_time_to_best, 4)

    def test_peers_with_huge_pages_get_a_mean_of_their_own(self):
        summaries = summarise([result("x", roost=2, a=4, huge=1)], "a", ["a"], ["huge"])
        means = summaries["x"].means["roost"]
        self.assertAlmostEqual(means.time_to_best_on_each, 0.5)
        self.assertAlmostEqual(means.time_to_best_with_huge_pages, 2)

    def test_the_share_of_huge_pages_is_measured(self):
        modes = Path("/sys/kernel/mm/transparent_hugepage/enabled")
        if not modes.exists() or "[never]" in modes.read_text():
            self.skipTest("transparent huge pages are off")
        on, off = (ROOST.with_env({"ROOST_HUGE_PAGES": each}) for each in ("on", "off"))
        self.assertGreater(on.huge_page_share(SPACE), off.huge_page_share(SPACE) + 0.5)

    def test_a_workload_of_one_thread_gets_one_cpu(self):
        for one_thread, cpus in (True, 1), (False, len(os.sched_getaffinity(0))):
            job = Job(["sh", "-c", f"test $(nproc) = {cpus} && echo right"])
            measure(SPACE, Workload("w", "g", lambda _: job, one_thread), [GLIBC], runs=1)

    def test_the_tools_give_the_same_output_on_roost(self):
        for workload in TOOLS + UNSEEN:
            with self.subTest(workload.name):
                measure(Workspace(BUILD, scale=0.02), workload, [ROOST, GLIBC], runs=1)

    def test_redis_runs_on_each_contender_though_it_is_linked_with_jemalloc(self):
        space = Workspace(BUILD, scale=0.02)
        peer = GLIBC if can_run_redis(space, GLIBC) else JEMALLOC
        measured, kept = measure_redis(space, [ROOST, peer], runs=1)
        self.assertEqual(list(kept), ["roost", peer.name])
        self.assertGreater(measured.figures[peer.name].cpu_seconds, 0)
        with self.assertRaisesRegex(BenchError, "does not serve"):
            measure_redis(space, [allocator("empty", SPACE.built("libempty.so"))], runs=1)

    def test_redis_is_kept_from_just_those_contenders_that_it_would_crash_on(self):
        for contender in ROOST, JEMALLOC, GLIBC:
            with self.subTest(contender.name), tempfile.TemporaryDirectory() as folder:
                # With nowhere to listen, it exits by itself if it has not crashed first.
                done = subprocess.run(
                    ["redis-server", "--port", "0", "--unixsocket", "missing/socket"], cwd=folder,
                    env=os.environ | contender.preloaded().env, capture_output=True, timeout=60)
                self.assertEqual(can_run_redis(SPACE, contender), done.returncode >= 0)

    def test_the_json_report_holds_every_run(self):
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "report.json")
            done = command(
                *("--only", "server", "--scale", "0.01", "--runs", "2", "--peers", "glibc"),
                *("--lib", f"roost={JEMALLOC.library}", "--env", "roost:A=b", "--json", path),
            )
            self.assertEqual(done.returncode, 0, done.stderr)
            report = json.loads(path.read_text())
        self.assertEqual(report["contenders"]["roost"]["env"]["A"], "b")
        self.assertEqual(len(report["results"][0]["figures"]["roost"]["samples"]), 2)
        self.assertEqual(report["contenders"]["control"], report["contenders"]["roost"])
        self.assertGreater(report["results"][0]["figures"]["control"]["page_faults"], 50)

    def test_a_sweep_varies_the_heap_and_plots_it(self):
        with tempfile.TemporaryDirectory() as folder:
            report, plot = Path(folder, "report.json"), Path(folder, "plot.svg")
            done = command(
                *("--suite", "gc", "--only", "trees", "--scale", "0.1", "--runs", "1"),
                *("--lib", f"roost={system_library('libgc.so.1')}", "--json", report),
                *("--sweep", plot, "--divisors", "1", "12"),
            )
            self.assertEqual(done.returncode, 0, done.stderr)
            self.assertIn("trees", plot.read_text())
            roomy, tight = json.loads(report.read_text())["curves"]["trees"]["libgc"]
        self.assertGreater(roomy["peak_rss_mib"], 1.2 * tight["peak_rss_mib"])

    def test_bad_arguments_are_named(self):
        for option, value in [
            ("--only", "nothing"),
            ("--peers", "nobody"),
            ("--runs", "0"),
            ("--lib", "pathless"),
            ("--json", "missing/report.json"),
        ]:
            with self.subTest(option):
                done = command(option, value)
                self.assertNotEqual(done.returncode, 0)
                self.assertIn(value, done.stderr)
                self.assertNotIn("Traceback", done.stderr)


class RatioTest(unittest.TestCase):
    @staticmethod
    def noisy(generator, true_ratio, runs):
        """The machine's speed drifts widely between rounds, and a run in ten is held up."""
        def run(speed):
            return speed * generator.lognormvariate(0, 0.02) * (1 + (generator.random() < 0.1))

        speeds = [generator.uniform(1, 2) for _ in range(runs)]
        return Ratio.of([true_ratio * run(each) for each in speeds], [run(each) for each in speeds])

    def test_an_interval_holds_the_true_ratio_19_times_in_20(self):
        generator = random.Random(1)
        for runs, workloads in (6, 1), (12, 1), (30, 1), (30, 5):
            means = [
                Ratio.mean([self.noisy(generator, 0.9, runs) for _ in range(workloads)])
                for _ in range(1000)
            ]
            held = sum(each.interval[0] <= 0.9 <= each.interval[1] for each in means)
            self.assertIn(held, range(930, 997), (runs, workloads))

    def test_pairing_sees_two_per_cent_through_the_drift(self):
        self.assertGreater(self.noisy(random.Random(2), 1.02, 100).interval[0], 1)

    def test_too_few_rounds_give_no_interval(self):
        few = Ratio.of([2] * 5, [1] * 5)
        self.assertEqual(few, Ratio(2, None))
        self.assertIsNone(Ratio.mean([few, Ratio(1, (0.9, 1.1))]).interval)


if __name__ == "__main__":
    unittest.main()
