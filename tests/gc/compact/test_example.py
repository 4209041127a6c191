"""The program in the manual of compaction, named on the command line, does what the manual says."""

import re
import subprocess
import sys
import unittest

PROGRAM = sys.argv[1]


class Example(unittest.TestCase):
    def test_a_search_crosses_far_fewer_pages_and_finds_the_same(self):
        output = subprocess.check_output([PROGRAM], text=True, timeout=60)
        lines = re.findall(r"^(\w+): found (\d+), ([\d.]+) pages a search$", output, re.MULTILINE)
        self.assertEqual([line[:2] for line in lines], [("before", "200000"), ("after", "200000")])
        self.assertGreater(float(lines[0][2]), 2 * float(lines[1][2]))


if __name__ == "__main__":
    unittest.main(argv=sys.argv[:1])
