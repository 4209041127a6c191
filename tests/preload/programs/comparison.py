"""Runs a program without Roost and with it, and checks that only the memory manager changed."""

import contextlib
import json
import os
import tempfile
import unittest
from pathlib import Path

from runner import process
from runner.workload import Workspace

BUILD = Path(os.environ["TEST_BUILD_DIR"])
PRELOADED = {"LD_PRELOAD": str(BUILD / "libroost.so")}


class ComparisonTest(unittest.TestCase):
    space = Workspace(BUILD, scale=0.05)

    @contextlib.contextmanager
    def statistics(self, env, lines):
        """Yields `env` with statistics on. Afterwards, adds all that Roost logged to `lines`."""
        with tempfile.TemporaryDirectory() as logs:
            os.chmod(logs, 0o777)  # a server may run as another user
            yield {**env, "ROOST_STATS": "json", "ROOST_LOG": f"{logs}/%p"}
            lines += [line for log in Path(logs).iterdir() for line in log.read_text().splitlines()]

    @contextlib.contextmanager
    def served_by_roost(self, env, *counters, peak_at_least=1):
        """Yields `env` with statistics on. Afterwards, some process must have raised each counter.

        Roost logs nothing else: a warning is not JSON, and fails the test.
        """
        lines = []
        with self.statistics(env, lines) as settings:
            yield settings
        self.assertTrue(lines, "Roost reported nothing, so it did not serve the program")
        for line in lines:
            self.assertRegex(line, r"^\{")
        for counter, least in (dict.fromkeys(counters, 1) | {"peak_bytes": peak_at_least}).items():
            highest = max(json.loads(line)[counter] for line in lines)
            self.assertGreaterEqual(highest, least, counter)

    @contextlib.contextmanager
    def not_served_by_roost(self):
        """Yields the environment for a baseline, which /etc/ld.so.preload must not have spoilt."""
        lines = []
        with self.statistics({}, lines) as settings:
            yield settings
        self.assertEqual(lines, [], "Roost served the run that it was to be compared with")

    def output(self, job, env):
        return process.run(self.space, job, env).output

    def output_without_roost(self, job):
        with self.not_served_by_roost() as env:
            output = self.output(job, env)
        self.assertTrue(output, "the program printed nothing to compare")
        return output

    def assert_output_on_roost(self, job, expected, env, *counters):
        with self.served_by_roost(env, *counters) as settings:
            self.assertEqual(self.output(job, settings), expected)

    def assert_same_output(self, job, env, *counters):
        self.assert_output_on_roost(job, self.output_without_roost(job), env, *counters)
