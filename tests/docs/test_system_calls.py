"""The manual lists every system call that the library makes by number."""

import re
import unittest
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]

# The program's own calls, which a wrapper looks out for.
WATCHED = {"seccomp", "landlock_restrict_self", "chroot", "pivot_root"}
CALL = re.compile(r"(?:KERNEL\(|(?<!define )\bCALL\(|\bSYS_)([a-z]\w+)")


class SystemCalls(unittest.TestCase):
    def test_the_manual_lists_each_one(self):
        used = set()
        for folder in ["numa", "alloc", "gc", "preload"]:
            for source in (ROOT / folder).rglob("*.c"):
                used.update(CALL.findall(source.read_text()))
        used -= WATCHED
        section = (ROOT / "docs/sandboxes.md").read_text().split("## System calls")[1]
        self.assertIn("mmap", used)
        self.assertEqual(used - set(re.findall(r"`(\w+)`", section)), set())


if __name__ == "__main__":
    unittest.main()
