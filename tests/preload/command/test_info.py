"""`roost info`, `--help` and `--version` describe the machine, the settings and the command."""

import re
import unittest
from pathlib import Path

from command_case import COMMAND, LIBRARY, CommandCase

MANUAL = Path(__file__).resolve().parents[3] / "docs/settings.md"
HUGE_PAGES = Path("/sys/kernel/mm/transparent_hugepage/enabled")


class Info(CommandCase):
    def info(self, *flags, **variables):
        return self.quiet_output(self.roost("info", *flags, **variables))

    def settings(self, *flags, **variables):
        rows = re.findall(r"^  (ROOST_\w+) +(.*?) +\((\w+)\)$", self.info(*flags, **variables),
                          re.MULTILINE)
        return {name: (value, source) for name, value, source in rows}

    def test_each_setting_shows_its_value_and_source(self):
        shown = self.settings("--max-heap", "1.5g", "--purge-ms=NEVER", ROOST_K=" '1,25'\r",
                              ROOST_MAX_HEAP="1k", ROOST_HUGE_PAGES="no", ROOST_GC="")
        self.assertEqual(shown["ROOST_K"], ("1.25", "environment"))
        self.assertEqual(shown["ROOST_HUGE_PAGES"], ("off", "environment"))
        self.assertEqual(shown["ROOST_MAX_HEAP"], ("1536 MiB", "flag"))
        self.assertEqual(shown["ROOST_PURGE_MS"], ("never", "flag"))
        self.assertEqual(shown["ROOST_GC"], ("off", "default"))

    def test_the_manual_has_the_commands_flags_and_defaults(self):
        manual = re.findall(r"^\| `(ROOST_\w+)` \| `(.*?)` \| `?(.*?)`?[,;] ",
                            MANUAL.read_text(encoding="utf-8"), re.MULTILINE)
        self.assertEqual(self.settings(), {name: (value, "default") for name, _, value in manual})
        usage = self.quiet_output(self.roost("--help"))
        self.assertEqual(re.findall(r"(--[\w-]+) VALUE +\((\w+)\)", usage),
                         [(flag, name) for name, flag, _ in manual])

    def test_nodes_are_the_kernels(self):
        info = self.info()
        nodes = list(Path("/sys/devices/system/node").glob("node[0-9]*"))
        if not nodes or "NUMA nodes: not available" in info:
            self.skipTest("the kernel does not show its nodes")
        self.assertIn(f"NUMA nodes: {len(nodes)}\n", info)
        for node in nodes:
            cpus = (node / "cpulist").read_text().strip() or "none"
            distances = (node / "distance").read_text().strip()
            self.assertRegex(info, f"node {node.name[4:]}: CPUs {cpus}; .* distances {distances}\n")

    def test_huge_page_support_is_the_kernels(self):
        mode = "not available"
        if HUGE_PAGES.exists():
            mode = re.search(r"\[(.*)\]", HUGE_PAGES.read_text())[1]
        self.assertIn(f"Transparent huge pages: {mode}", self.info())

    def test_the_dirty_page_tracker_is_the_one_that_works(self):
        tracker = re.search(r"^Dirty pages: (.*)$", self.info(), re.MULTILINE)[1]
        tried = self.roost("run", "--gc", "collect", "--pause-ms", "5", "true")
        refused = "short pauses need" in tried.stderr
        working = ["userfaultfd", "soft-dirty bits"]
        self.assertIn(tracker, ["not available, so no short pauses"] if refused else working)

    def test_the_library_is_named(self):
        self.assertIn(f"Library: {LIBRARY}\n", self.info())

    def test_mistakes_give_2(self):
        self.assert_one_line(self.roost("info", ROOST_K="nan"), 2, "ROOST_K")
        self.assert_one_line(self.roost("info", "nodes"), 2, "nodes")

    def test_a_full_disk_is_an_error(self):
        result = self.execute("sh", "-c", '"$0" info >/dev/full', COMMAND)
        self.assert_one_line(result, 1, "No space left")

    def test_help_works_after_a_verb_and_despite_bad_variables(self):
        usage = self.quiet_output(self.roost("run", "--help", ROOST_K="bad"))
        self.assertIn("Usage: roost run", usage)

    def test_the_version_is_one_line(self):
        self.assertRegex(self.quiet_output(self.roost("--version")), r"\Aroost \d+\.\d+\.\d+\n\Z")


if __name__ == "__main__":
    unittest.main()
