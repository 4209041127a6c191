"""Real programs give their usual output under leaks, and no more is reported than by Valgrind."""

import json
import os
import tempfile
import unittest
from pathlib import Path

import comparison
from leak_case import BY_VARIABLE, VALGRIND, lost_by_valgrind
from runner import inputs, process
from runner.malloc_suite import PROGRAMS
from runner.workload import Job, Workspace
from servers import nginx_under_load, redis_server, redis_session


def text_of(logs):
    return "".join(log.read_text() for log in Path(logs).iterdir())


class RealPrograms(comparison.ComparisonTest):
    space = Workspace(comparison.BUILD, scale=0.01)

    def assert_no_more_than_valgrind(self, job):
        with tempfile.TemporaryDirectory() as logs:
            command = [*VALGRIND, "--trace-children=yes", f"--log-file={logs}/%p", *job.argv()]
            output = process.run(self.space, Job(command, job.env), {}).output
            lost = lost_by_valgrind(text_of(logs))
        for stacks in ["sampled", "all"]:
            with tempfile.TemporaryDirectory() as logs:
                env = {"ROOST_LEAK_FORMAT": "json", "ROOST_LEAK_STACKS": stacks}
                env.update(BY_VARIABLE, ROOST_LOG=f"{logs}/%p")
                self.assertEqual(process.run(self.space, job, env).output, output)
                reports = [json.loads(line) for line in text_of(logs).splitlines()]
            self.assertTrue(reports)
            for unit in ["blocks", "bytes"]:
                self.assertLessEqual(sum(report[f"leaked_{unit}"] for report in reports),
                                     lost[f"direct_{unit}"] + lost[f"indirect_{unit}"], unit)

    def test_interpreters_and_solvers(self):
        for workload in PROGRAMS:
            if workload.name != "compile":  # Valgrind takes minutes over its headers
                with self.subTest(workload.name):
                    self.assert_no_more_than_valgrind(workload.prepare(self.space))

    def test_a_cpp_compile(self):
        source = Path(__file__).resolve().with_name("planted.c")
        as_cpp = ["-fpermissive", "-D_Thread_local=thread_local"]
        self.assert_no_more_than_valgrind(Job(["g++", *as_cpp, "-S", "-o", "-", source]))

    def test_threaded_xz(self):
        prose = self.space.generated("prose.txt", inputs.prose, 60_000)
        options = ["-1", "--threads=4", "--block-size=8KiB", "--stdout"]
        self.assert_no_more_than_valgrind(Job(["xz", *options, prose]))

    def test_redis_and_its_forked_child_report_nothing_while_they_work(self):
        with tempfile.TemporaryDirectory() as logs:
            env = {"ROOST_LEAK_FORMAT": "json", "ROOST_LEAK_INTERVAL_MS": "50"}
            # The child wipes each table that it has saved, if that covers an OS page, and so would
            # really lose the entries.
            no_advice = comparison.BUILD / "tests/gc/inspect/leaks/libno_advice.so"
            env["LD_PRELOAD"] = f"{no_advice}:{BY_VARIABLE['LD_PRELOAD']}"
            with redis_server({**BY_VARIABLE, **env, "ROOST_LOG": f"{logs}/%p"}) as ask:
                redis_session(ask)
            reports = [json.loads(line) for line in text_of(logs).splitlines()]
        self.assertEqual(len({report["pid"] for report in reports}), 2)
        self.assertEqual([report["leaks"] for report in reports if report["leaks"]], [])

    def test_nginx_and_its_workers(self):
        def logs_of(env, *launcher):
            with tempfile.TemporaryDirectory() as logs:
                os.chmod(logs, 0o777)  # the workers may be another user
                launcher = [*launcher, f"--log-file={logs}/%p"] if launcher else []
                _, alerts = nginx_under_load({**env, "ROOST_LOG": f"{logs}/%p"}, b"page " * 999,
                                             requests=30, launcher=launcher)
                self.assertEqual(alerts, [])
                return [log.read_text() for log in Path(logs).iterdir()]

        # How many workers the reload starts depends on how soon the server is told to end.
        lost = [lost_by_valgrind(log) for log in logs_of({}, *VALGRIND)]
        env = {**BY_VARIABLE, "ROOST_LEAK_FORMAT": "json", "ROOST_LEAK_STACKS": "all"}
        reports = [json.loads(log) for log in logs_of(env)]
        self.assertGreaterEqual(len(reports), 3)
        for extreme in [min, max]:
            self.assertLessEqual(extreme(report["leaked_bytes"] for report in reports),
                                 extreme(x["direct_bytes"] + x["indirect_bytes"] for x in lost))

    def test_git(self):
        script = "git init -q; git add .output; git write-tree"
        self.assert_no_more_than_valgrind(Job(["sh", "-ec", script]))


if __name__ == "__main__":
    unittest.main()
