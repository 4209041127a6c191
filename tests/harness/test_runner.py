"""The runner of tests/support/fresh.c fails what it should, and runs what it is asked to."""

import os
import re
import subprocess
import sys
import unittest

PROGRAM = sys.argv.pop(1)


def run(*globs, **variables):
    """Gives the exit status, and the verdict on each case."""
    environment = os.environ | {"TEST_PRELOAD": "", "TEST_QUICK": ""} | variables
    done = subprocess.run([PROGRAM, *globs], env=environment, capture_output=True, text=True)
    lines = re.findall(r"^(ok|not ok) \d+ - (.*?)(?: # (SKIP .*))?$", done.stdout, re.MULTILINE)
    return done.returncode, {name: skip or verdict for verdict, name, skip in lines}


class Runner(unittest.TestCase):
    def test_each_case_gets_the_verdict_in_its_name(self):
        expected = {"passes": "ok", "fails": "not ok", "skips": "SKIP no such device"}
        status, verdicts = run()
        self.assertEqual(status, 1)
        self.assertEqual(set(verdicts.values()), set(expected.values()))
        self.assertEqual(verdicts, {name: expected[name.split("_")[0]] for name in verdicts})

    def test_globs_choose_the_cases(self):
        status, verdicts = run("*_before_init", "skips_*")
        self.assertEqual(status, 0)
        self.assertEqual(list(verdicts), ["passes_before_init", "skips_with_a_reason"])

    def test_a_quick_run_leaves_out_only_the_slow_variants(self):
        _, verdicts = run("passes_in_each_size", TEST_QUICK="1")
        self.assertEqual(list(verdicts.values()), ["ok", "SKIP needs --all"])

    def test_a_glob_that_matches_nothing_is_an_error(self):
        self.assertEqual(run("passes_*", "renamed_*")[0], 2)


if __name__ == "__main__":
    unittest.main()
