"""What a report at exit counts, and how it is given."""

import json
import shutil
import signal
import unittest

from leak_case import BY_VARIABLE, SCENES, LeakCase, functions, leaked


class Counting(LeakCase):
    def test_a_pointer_past_the_end_or_with_tags_is_no_leak(self):
        self.assertEqual(leaked(self.report(SCENES, "nothing")), (0, 0))

    def test_the_report_follows_the_programs_destructors(self):
        self.assertEqual(leaked(self.report(SCENES, "destructor")), (1, 77))

    def test_running_threads_keep_what_they_hold_and_no_more(self):
        self.assertEqual(leaked(self.report(SCENES, "threads")), (5, 50))

    def test_frames_below_a_coroutines_stack_are_not_dead(self):
        self.assertEqual(leaked(self.report(SCENES, "coroutine")), (0, 0))

    def test_each_child_reports_for_itself_however_it_exits(self):
        reports = self.reports(SCENES, "children")
        self.assertEqual(len({report["pid"] for report in reports}), 3)
        large = [sum(x["blocks"] for x in r["leaks"] if x["largest"] == 1000) for r in reports]
        self.assertEqual(large, [1, 2, 0])

    def test_a_double_free_is_caught_though_the_block_is_kept_from_reuse(self):
        self.assert_one_line(self.roost("leaks", SCENES, "twice"), -signal.SIGABRT, "free")


class Sampling(LeakCase):
    def test_the_variable_alone_counts_exactly_and_estimates_each_stack(self):
        result = self.execute(SCENES, "busy", **BY_VARIABLE, ROOST_LEAK_FORMAT="json")
        report = json.loads(result.stderr)
        self.assertEqual((report["stacks"], leaked(report)), ("sampled", (100_001, 20_000_007)))
        self.assertEqual(sum(leak["bytes"] for leak in report["leaks"]), 20_000_007)
        first = report["leaks"][0]
        self.assertEqual(functions(first)[:2], ["lose", "busy"])
        self.assertLess(first["blocks"], 1000)
        self.assertTrue(5e6 < first["estimated_bytes"] < 4e7, first)

    def test_text_tells_estimates_and_blocks_with_no_stack_from_the_rest(self):
        text = self.execute(SCENES, "busy", **BY_VARIABLE).stderr
        self.assertRegex(text, r"Direct leak of about \d+ bytes, estimated from a sample of")
        self.assertRegex(text, r"Direct leak of \d+ bytes in \d+ blocks, with no stack: 200 bytes")

    def test_the_command_records_every_stack(self):
        leaks = self.report(SCENES, "busy")["leaks"]
        self.assertEqual([(x["blocks"], functions(x)[1]) for x in leaks],
                         [(100_000, "busy"), (1, "busy")])

    def test_statistics_have_the_totals_and_nothing_is_reclaimed(self):
        result = self.execute(SCENES, "busy", **BY_VARIABLE, ROOST_STATS="json",
                              ROOST_GC_EVERY="1M")
        stats = json.loads(result.stderr.splitlines()[-1])
        self.assertEqual(leaked(stats), (100_001, 20_000_007))
        self.assertEqual((stats["collections"], stats["reclaimed_bytes"]), (0, 0))


class Output(LeakCase):
    def test_text_names_the_function_file_and_line(self):
        self.assertRegex(
            self.roost("leaks", SCENES, "two_sources").stderr,
            r"(?s)\Aroost: process \d+ \(scenes\) at exit: leaked 1119 bytes in 4 blocks\n.*"
            r"Direct leak of 100 bytes in 1 block, holding 19 bytes in 1 block, allocated at:\n"
            r"    #0 make_holder \S*scenes.c:\d+\n.*Indirect leak of 19 bytes in 1 block",
        )

    def test_lines_are_found_whatever_the_program_does_to_its_environment(self):
        [leak] = self.report(SCENES, "without_environment")["leaks"]
        self.assertRegex(leak["stack"][0]["file"], r"scenes\.c\Z")

    def test_an_odd_path_stays_text(self):
        program = shutil.copy(SCENES, self.folder / 'a "b"\\\n\x1b')
        report = self.report(program, "destructor")
        self.assertEqual(report["leaks"][0]["stack"][0]["module"], str(program))
        self.assertNotIn("\x1b", self.roost("leaks", program, "destructor").stderr)

    def test_leaks_give_the_chosen_status_and_streams_are_still_flushed(self):
        result = self.roost("leaks", "--leak-exit-status", "23", SCENES, "two_sources")
        self.assertEqual((result.returncode, result.stdout), (23, "unflushed"))
        self.assertEqual(self.roost("leaks", SCENES, "two_sources").returncode, 0)

    def test_a_program_with_no_leak_keeps_its_status_and_gets_no_text(self):
        result = self.roost("leaks", "--leak-exit-status", "23", SCENES, "nothing")
        self.assertEqual((result.returncode, result.stderr), (3, ""))

    def test_the_report_arrives_though_the_program_closes_standard_error(self):
        self.assertEqual(self.report("cat")["program"], "cat")

    def test_mistakes_in_the_command_get_one_line(self):
        for arguments, phrase in [
            ([], "needs a program"),
            (["--leak-exit-status", "256", "true"], "up to 255"),
            (["--pid"], "a process id"),
            (["--pid", "0"], "a process id"),
            (["--pid", "me"], "a process id"),
        ]:
            with self.subTest(arguments):
                self.assert_one_line(self.roost("leaks", *arguments), 2, phrase)


if __name__ == "__main__":
    unittest.main()
