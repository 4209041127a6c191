"""Debian's 6.1 kernel cannot protect pages asynchronously, so there Roost reads soft-dirty bits."""

import platform
import sys
import unittest
from pathlib import Path

from guest import Machine, Node, run_commands

CACHE, *FILES = sys.argv[1:]
CASES = [
    "barrier_test 'any_*'",
    "barrier_test 'soft_*'",
    "reclaiming_test 'cycles_*'",
    "rewiring_test 'briefly_*'",
]


@unittest.skipUnless(platform.machine() == "x86_64", "the guest runs this host's programs")
class SoftDirty(unittest.TestCase):
    def test_nothing_is_lost(self):
        commands = ["roost info", *(f"TEST_PRELOAD= {case}" for case in CASES)]
        info, *outcomes = run_commands(Machine("2", [Node("0-1", 768)], []), Path(CACHE),
                                       FILES, commands)
        self.assertIn("Dirty pages: soft-dirty bits\n", info.output)
        for case, outcome in zip(CASES, outcomes):
            with self.subTest(case):
                self.assertRegex(outcome.output, r"\A(1\.\.\d+\n|ok [^#\n]*\n){2,}\Z")


if __name__ == "__main__":
    unittest.main(argv=sys.argv[:1], verbosity=2)
