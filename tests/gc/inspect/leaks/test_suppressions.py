"""Suppression files: what their patterns match, and how mistakes in them are told."""

import json
import unittest

from leak_case import BY_VARIABLE, SCENES, LeakCase, leaked

EVERYTHING, NETWORK, PARSER, NOTHING = (4, 1119), (2, 1000), (2, 119), (0, 0)


class Suppressions(LeakCase):
    def flag(self, content):
        return f"--leak-suppressions={self.write('known leaks', content).name}"

    def left_by(self, content):
        return leaked(self.report(self.flag(content), SCENES, "two_sources"))

    def test_a_pattern_matches_a_function_file_or_module_in_any_frame(self):
        for pattern, left in {
            "^lose*work$": PARSER, "scenes.c": NOTHING, "leaks/scenes$": NOTHING,
            "elsewhere": EVERYTHING,
        }.items():
            with self.subTest(pattern):
                self.assertEqual(self.left_by(f"leak:{pattern}\n"), left)

    def test_a_suppressed_leak_hides_what_it_holds_but_not_its_holder(self):
        self.assertEqual(self.left_by("leak:strdup"), (3, 1100))
        report = self.report(self.flag("leak:^make_holder$"), SCENES, "two_sources")
        self.assertEqual((report["suppressed_blocks"], report["suppressed_bytes"]), PARSER)
        self.assertEqual(leaked(report), NETWORK)

    def test_files_are_read_as_editors_save_them(self):
        content = "\ufeffleak:in_network\r\n\r\n# leak:parser\r\n"
        for encoding in ["utf-8", "utf-16-le"]:
            self.assertEqual(self.left_by(content.encode(encoding)), PARSER)

    def test_a_mistake_stops_the_command_with_its_line_and_cause(self):
        for content, phrases in {
            "# one\r\n\r\nparser\r\n": ["line 3", "no colon"],
            "leak:a\nrace:b\n": ["line 2", 'not "leak"', "race:b"],
            "leak: # later\n": ["line 1", "empty"],
            "leak:a\0": ["null bytes"],
            "leak:a\n".encode("utf-16")[:-1]: ["UTF-16", "not valid"],
        }.items():
            with self.subTest(content):
                result = self.roost("leaks", self.flag(content), "true")
                self.assert_one_line(result, 2, "known leaks", *phrases)

    def test_a_file_that_cannot_be_read_stops_the_command(self):
        for path, cause in [("missing", "No such file"), (".", "Is a directory")]:
            self.assert_one_line(self.roost("leaks", "--leak-suppressions", path, "true"), 2, cause)

    def test_the_library_tells_of_a_mistake_and_uses_the_other_lines(self):
        path = self.write("known", "oops\nleak:in_network\n")
        result = self.execute(SCENES, "two_sources", **BY_VARIABLE, ROOST_LEAK_FORMAT="json",
                              ROOST_LEAK_SUPPRESSIONS=str(path))
        complaint, report = result.stderr.splitlines()
        self.assertIn("line 1", complaint)
        self.assertEqual(leaked(json.loads(report)), PARSER)

    def test_suppressed_leaks_leave_the_status_alone_in_any_folder(self):
        result = self.roost("leaks", self.flag("leak:lose"), "--leak-exit-status", "23",
                            "env", "-C", "/", SCENES, "two_sources")
        self.assertEqual(self.quiet_output(result), "unflushed")


if __name__ == "__main__":
    unittest.main()
