"""stress-ng's stressors of malloc, which verify what they wrote, in each mode of the collector."""

import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

COMMAND = Path(sys.argv[1]).absolute()
MODES = ["--gc=off", "--gc=off --page-home=thread --purge-ms=0", "--gc=collect --gc-every=16M"]


class StressNg(unittest.TestCase):
    def stress(self, stressor, operations, *arguments):
        for mode in MODES:
            with self.subTest(mode), tempfile.TemporaryDirectory() as folder:
                done = subprocess.run(
                    [COMMAND, "run", *mode.split(), "stress-ng", "--verify", "--verbose",
                     "--oomable", "--metrics-brief", "--seed=1", "--timeout=60", f"--{stressor}=1",
                     f"--{stressor}-ops={operations}", *arguments],
                    cwd=folder, text=True, stdout=subprocess.PIPE, stderr=subprocess.STDOUT,
                )
                self.assertEqual(done.returncode, 0, done.stdout)
                # It passes over a worker that crashes, and says so only among its details.
                self.assertNotRegex(done.stdout, r"roost:|child died|killed by|fail:")
                row = next(line for line in done.stdout.splitlines() if f"] {stressor}  " in line)
                self.assertGreaterEqual(int(row.split()[4]), operations * 0.9)

    def test_small_blocks_from_many_threads(self):
        self.stress("malloc", 200000, "--malloc-pthreads=4", "--malloc-bytes=2K", "--malloc-max=4K")

    def test_large_blocks_that_are_touched(self):
        self.stress("malloc", 2000, "--malloc-bytes=1M", "--malloc-max=128", "--malloc-touch")

    def test_one_block_that_keeps_growing(self):
        self.stress("bigheap", 1000)


if __name__ == "__main__":
    unittest.main(argv=sys.argv[:1])
