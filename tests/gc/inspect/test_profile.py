"""Profiles of programs that hold known amounts of memory."""

import math
import os
import subprocess
import time
import unittest
from pathlib import Path

from command_case import COMMAND, EMULATOR, LIBRARY
from profile_case import HOLDER, MIB, ProfileCase

PLANTED = {"hold_small": 16 * MIB, "hold_zeroed": 8 * MIB, "hold_aligned": 4 * MIB,
           "hold_moved": 12 * MIB, "hold_large": 20 * MIB, "hold_remapped": 128 * MIB}


class Amounts(ProfileCase):
    def assert_estimates(self, estimate, planted, sample):
        """Six standard errors, which chance passes about once in 500 million."""
        self.assertAlmostEqual(estimate, planted, delta=6 * math.sqrt(planted * sample))

    def test_pprof_and_folded_stacks_estimate_what_each_function_holds(self):
        self.profile(HOLDER, "amounts", sample="4K")
        [heap] = self.files("heap")
        shown = self.pprof(heap)
        for function, planted in PLANTED.items():
            with self.subTest(function):
                self.assert_estimates(shown[function], planted, 4096)
                self.assertEqual(self.held_by(function), shown[function])
        self.assertEqual(shown.get("hold_briefly", 0), 0)
        self.assert_estimates(self.pprof(heap, "--alloc_space")["hold_briefly"], 8 * MIB, 4096)
        self.assert_estimates(self.pprof(heap, "--inuse_objects")["hold_small"] * 32,
                              PLANTED["hold_small"], 4096)

    def test_sampling_everything_is_exact(self):
        self.profile(HOLDER, "amounts")
        self.assertEqual({function: self.held_by(function) for function in PLANTED}, PLANTED)

    def test_the_variable_alone_samples_at_its_default_rate(self):
        self.quiet_output(self.execute(HOLDER, "amounts", LD_PRELOAD=LIBRARY, ROOST_PROFILE="p"))
        self.assert_estimates(self.held_by("main") - 128 * MIB, 60 * MIB, MIB / 2)
        self.assertEqual(self.held_by("hold_remapped"), 128 * MIB)

    def test_the_peak_shows_what_was_freed_before_the_end(self):
        self.profile(HOLDER, "spike")
        [peak] = self.files("peak.folded")
        functions = ["hold_zeroed", "hold_briefly", "hold_large", "hold_small"]
        self.assertEqual([self.held_by(f, peak) for f in functions], [0, 2 * MIB, 8 * MIB, 0])
        self.assertEqual([self.held_by(f) for f in functions], [0, 0, 0, MIB])

    def test_blocks_freed_by_another_thread_leave_the_profile(self):
        self.profile(HOLDER, "threads", sample="1K")
        self.assert_estimates(self.held_by("hold_small"), 4 * MIB, 1024)
        self.assertEqual(self.held_by("hold_briefly"), 0)

    def test_freed_blocks_leave_the_profile_under_the_collector(self):
        self.profile(HOLDER, "spike", ROOST_GC="collect")
        self.assertEqual([self.held_by("hold_small"), self.held_by("hold_briefly")], [MIB, 0])

    def test_collected_blocks_leave_the_profile(self):
        self.profile(HOLDER, "garbage", sample="4K", ROOST_GC="collect", ROOST_GC_EVERY="8M")
        self.assert_estimates(self.held_by("hold_small"), 8 * MIB, 4096)
        self.assertLess(self.held_by("lose"), 20 * MIB)


class Files(ProfileCase):
    def test_a_child_writes_its_own_profile(self):
        self.profile(HOLDER, "forks")
        held = [(self.held_by("hold_small", path), self.held_by("hold_zeroed", path))
                for path in self.files("folded")]
        self.assertEqual(sorted(held), [(MIB, 0), (MIB, 2 * MIB)])

    def test_children_in_other_folders_write_to_the_commands_folder(self):
        self.profile("sh", "-c", f"cd / && exec {HOLDER} spike", ROOST_PROFILE="of-%p-100%%")
        [folded] = self.folder.glob("of-[0-9]*-100%.folded")
        self.assertEqual(self.held_by("hold_small", folded), MIB)

    def test_an_unwritable_path_gets_one_line_and_the_program_runs_on(self):
        result = self.roost("profile", "--profile", "missing/p", "sh", "-c", "echo ran; exit 3")
        self.assert_one_line(result, 3, "missing/p", "No such file")
        self.assertEqual(result.stdout, "ran\n")

    def test_a_folder_that_has_gone_by_the_end_gets_one_line(self):
        (self.folder / "out").mkdir()
        result = self.roost("profile", "--profile", "out/p", "rmdir", "out")
        self.assert_one_line(result, 0, "out/p", "No such file")

    def test_a_signal_handler_may_exit_from_inside_the_heap(self):
        for _ in range(3):
            self.assertEqual(self.roost("profile", HOLDER, "interrupted").returncode, 0)

    def test_a_signal_handler_may_exit_from_inside_mallinfo_under_leaks(self):
        for _ in range(4):
            self.assertEqual(self.roost("leaks", HOLDER, "walking_the_heap").returncode, 0)

    def test_an_abrupt_exit_goes_on_to_a_library_that_is_preloaded_later(self):
        preload = f"{LIBRARY}:{Path(os.environ['LAST_WORDS']).resolve()}"
        for function in ["_exit", "_Exit"]:
            for variables in [{}, {"ROOST_PROFILE": function}]:
                result = self.execute(HOLDER, "ends", function, LD_PRELOAD=preload, **variables)
                self.assertEqual((result.returncode, result.stdout), (7, function))
        self.assertEqual(len(self.files("heap")), 2)

    def test_mistakes_in_the_command_get_one_line(self):
        self.assert_one_line(self.roost("profile"), 2, "needs a program")
        self.assert_one_line(self.roost("profile", "--gc", "leaks", "true"), 2, "leaks")


class RunningProcess(ProfileCase):
    def serve(self, *flags):
        server = subprocess.Popen(
            [COMMAND, "profile", "--profile-sample", "all", *flags, HOLDER, "serves"], env=EMULATOR,
            cwd=self.folder, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0)
        self.addCleanup(self.stop, server)
        self.assertEqual(server.stdout.readline(), b"ready\n")
        return server

    def stop(self, server):
        """The server fails if it has seen a descriptor, a child or a SIGCHLD."""
        server.communicate(timeout=20)
        self.assertEqual(server.returncode, 0)

    def test_an_idle_process_answers_requests_and_notices_nothing(self):
        server = self.serve("--profile-requests", "on")
        for number in [1, 2]:
            written = self.quiet_output(self.roost("profile", "--pid", str(server.pid))).split()
            folded = self.folder / f"roost.{server.pid}.000{number}.folded"
            self.assertIn(str(folded), written)
            self.assertEqual(self.held_by("hold_zeroed", folded), number * MIB)
            server.stdin.write(b"\n")
            server.stdout.readline()

    def test_the_background_thread_answers_requests(self):
        pid = self.serve("--background", "on").pid
        written = self.quiet_output(self.roost("profile", "--pid", str(pid))).split()
        self.assertIn(str(self.folder / f"roost.{pid}.0001.folded"), written)

    def test_a_process_that_takes_no_requests_is_left_alone(self):
        pid = str(self.serve().pid)
        self.assert_one_line(self.roost("profile", "--pid", pid), 1, "ROOST_PROFILE_REQUESTS")

    def test_the_thread_that_writes_shares_no_descriptors_with_the_program(self):
        server = self.serve("--profile-requests", "on")
        self.quiet_output(self.roost("profile", "--pid", str(server.pid)))
        tables = {int(task.name): os.listdir(task / "fd")
                  for task in Path(f"/proc/{server.pid}/task").iterdir()}
        self.assertIn("0", tables.pop(server.pid))
        self.assertEqual(list(tables.values()), [[]])

    def test_an_idle_process_writes_on_an_interval(self):
        server = self.serve("--profile-interval-ms", "20")
        seen = len(list(self.folder.glob("*.0*.heap")))
        deadline = time.monotonic() + 20
        while not (self.folder / f"roost.{server.pid}.{seen + 3:04}.heap").exists():
            self.assertLess(time.monotonic(), deadline)
            time.sleep(0.02)
        folded = self.folder / f"roost.{server.pid}.{seen + 2:04}.folded"
        self.assertEqual(self.held_by("hold_zeroed", folded), MIB)


if __name__ == "__main__":
    unittest.main()
