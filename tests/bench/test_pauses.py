"""The benchmark of pauses runs each contender, and refuses what makes no sense."""

import subprocess
import unittest

from comparison import BUILD
from runner.workload import SOURCES


def command(*arguments):
    argv = [SOURCES / "pauses.py", "--build", BUILD, *arguments]
    return subprocess.run(argv, capture_output=True, text=True)


class PausesTest(unittest.TestCase):
    def test_each_contender_and_an_idle_loop_get_a_row(self):
        done = command("compare", "--scale", "0.02", "--runs", "1")
        self.assertEqual(done.returncode, 0, done.stderr)
        for name in "libgc", "Roost", "Roost, ROOST_PAUSE_MS=5", "an idle loop":
            self.assertRegex(done.stdout, rf"(?m)^  {name}( +[\d.]+){{7}}$")

    def test_a_missing_folder_for_plots_is_named_before_any_run(self):
        done = command("--plots", BUILD / "no-such-folder")
        self.assertEqual((done.returncode, done.stdout), (2, ""))
        self.assertIn("no-such-folder", done.stderr)


if __name__ == "__main__":
    unittest.main()
