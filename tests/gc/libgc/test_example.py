"""The program in the collector's manual, named on the command line, does what the manual says."""

import re
import subprocess
import sys
import unittest

PROGRAM = sys.argv[1]


class Example(unittest.TestCase):
    def test_it_keeps_its_last_lines_and_its_heap_stays_small(self):
        output = subprocess.check_output([PROGRAM], text=True, timeout=60)
        match = re.fullmatch(r"line 1999999 follows line 1999998, in a heap of (\d+) KiB\n", output)
        self.assertIsNotNone(match, output)
        self.assertLess(int(match[1]), 16 * 1024)  # of some 150 MiB allocated


if __name__ == "__main__":
    unittest.main(argv=sys.argv[:1])
