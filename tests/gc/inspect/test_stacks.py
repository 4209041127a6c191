"""Taking stacks and naming their frames, as seen in profiles."""

import ctypes
import os
import shutil
import unittest
from pathlib import Path

from profile_case import HOLDER, MIB, ProfileCase

AWKWARD = Path(os.environ["AWKWARD"]).resolve()
HOLDER_CC = Path(os.environ["HOLDER_CC"]).resolve()
PLUGIN = Path(os.environ["PLUGIN"]).resolve()
WIDE_PLUGIN = Path(os.environ["WIDE_PLUGIN"]).resolve()


class StackCase(ProfileCase):
    def plugin(self, name, inner="inner"):
        """A copy of the plugin without debug information, with its inner function renamed."""
        self.quiet_output(self.execute(
            "objcopy", "--strip-debug", "--redefine-sym", b"inner=" + os.fsencode(inner), PLUGIN,
            name))
        return f"./{name}"

    def callers_of_malloc(self):
        return sorted(frames[-1] for frames, size in self.stacks() if size == 1000)


class Names(StackCase):
    def test_a_stack_runs_from_main_to_the_caller_of_malloc_without_frame_pointers(self):
        self.profile(HOLDER, "spike")
        [frames] = [frames for frames, size in self.stacks() if size == MIB]
        self.assertEqual(frames[frames.index("main"):], ["main", "spike", "hold_small"])

    def test_cpp_names_are_demangled_and_inlined_calls_are_shown(self):
        self.profile(HOLDER_CC)
        self.assertEqual(self.held_by("shop::label(int)"), 108000)
        [frames] = [frames for frames, size in self.stacks() if size == 102400]
        self.assertEqual(frames[-2:], ["shop::open(int)", "shop::Shelf<shop::Crate>::restock()"])

    def test_without_addr2line_names_come_from_the_symbol_table(self):
        self.profile(HOLDER_CC, PATH="/nowhere")
        self.assertEqual(self.held_by("_ZN4shop4openEi"), 102400)

    def test_a_stripped_function_shows_an_offset_that_addr2line_resolves(self):
        self.quiet_output(self.execute("strip", "-o", "bare.so", PLUGIN))
        self.profile(HOLDER, "plugins", "./bare.so")
        [frame] = self.callers_of_malloc()
        self.assertRegex(frame, r"\Abare\.so\+0x[0-9a-f]+\Z")
        self.assertGreaterEqual(self.held_by("plugin_allocate"), 1000)
        resolved = self.execute("addr2line", "-f", "-e", PLUGIN, frame.split("+")[1])
        self.assertEqual(resolved.stdout.split()[0], "inner")

    def test_a_file_that_was_replaced_lends_no_wrong_names(self):
        self.profile(HOLDER, "replaced_plugin", self.plugin("a.so"), self.plugin("b.so", "other"))
        [frame] = self.callers_of_malloc()
        self.assertRegex(frame, r"\Aa\.so\+0x")

    def test_unloaded_libraries_that_shared_an_address_keep_their_own_names(self):
        plugins = [self.plugin("a.so", "first"), self.plugin("b.so", "other")]
        addresses = self.profile(HOLDER, "plugins", *plugins * 3).split()
        self.assertTrue(set(addresses[0::2]) & set(addresses[1::2]))
        shown = self.pprof(self.files("heap")[0])
        for name in ["first", "other"]:
            direct = sum(size for frames, size in self.stacks() if frames[-1] == name)
            self.assertEqual((direct, shown[name]), (3000, self.held_by(name)))

    def test_any_name_stays_one_frame_on_one_line(self):
        self.profile(HOLDER, "plugins", self.plugin("a\n.so", b"a;b\nc \xff\xc3\xa9"))
        self.assertEqual(self.callers_of_malloc(), ["a?b?c ?\u00e9"])


class Frames(StackCase):
    def lost_in(self, *scene):
        """The bytes of each stack that ends in `lose`, by its frames from main on."""
        self.profile(AWKWARD, *scene)
        return {" ".join(frames).rpartition("main ")[2]: size
                for frames, size in self.stacks() if frames[-1] == "lose"}

    def test_a_stack_goes_on_through_a_signal_handler_on_another_stack(self):
        [stack] = self.lost_in("in_handler")
        self.assertRegex(stack, r"\Ain_handler \w*(raise|gsignal) .*handle lose\Z")

    def test_frames_may_be_huge_realigned_or_of_variable_size(self):
        stack = "odd_frames with_huge_frame with_realigned_frame with_variable_frame lose"
        self.assertEqual(self.lost_in("odd_frames"), {stack: 3000})

    def test_a_coroutine_has_a_stack_of_its_own(self):
        [stack] = self.lost_in("in_coroutine")
        self.assertRegex(stack, r"\A(\S+ ){,2}coroutine lose\Z")

    def test_generated_code_is_passed_by_its_frame_pointer_and_a_false_one_is_harmless(self):
        self.profile(AWKWARD, "generated_code")
        self.assertEqual(self.held_by("lose"), 65000)
        stacks = [frames[-4:-2] for frames, _ in self.stacks() if frames[-1] == "lose"]
        self.assertIn(["main", "generated_code"], stacks)

    def test_a_library_that_is_rebuilt_and_loaded_again_is_unwound_by_its_new_tables(self):
        plugins = [shutil.copy(PLUGIN, self.folder / "a.so"),
                   shutil.copy(WIDE_PLUGIN, self.folder / "b.so")]
        first, second = self.profile(AWKWARD, "plugin_rebuilt", *plugins).split()
        self.assertEqual(first, second)
        callers = [frames[-4:-2] for frames, size in self.stacks() if size == 1000]
        self.assertEqual(callers.count(["main", "plugin_rebuilt"]), 2)


@unittest.skipUnless(hasattr(ctypes.CDLL(None), "_dl_find_object"), "glibc is older than 2.35")
class LoadersLock(StackCase):
    def assert_whole_stacks(self, *scene):
        self.profile(AWKWARD, *scene, PLUGIN)
        ends = [(frames[frames.index("lose_here_and_in_plugin") + 1:], size)
                for path in self.files("folded") for frames, size in self.stacks(path)
                if "lose_here_and_in_plugin" in frames and frames[-1] in ("lose", "inner")]
        self.assertEqual(sum(size for _, size in ends), 3000)
        self.assertIn(["plugin_allocate", "inner"], [frames for frames, _ in ends])

    def test_a_thread_may_allocate_under_a_lock_that_a_loader_callback_waits_for(self):
        self.assert_whole_stacks("loader_held")

    def test_a_child_forked_while_another_thread_is_in_the_loader_takes_stacks(self):
        self.assert_whole_stacks("loader_held_at_fork")

    def test_leaks_are_found_in_both_cases(self):
        for scene in ["loader_held", "loader_held_at_fork"]:
            with self.subTest(scene):
                result = self.roost("leaks", AWKWARD, scene, PLUGIN)
                self.assertEqual(result.returncode, 0)
                self.assertRegex(result.stderr, r"#0 inner .*\n.*#1 plugin_allocate")


class Safety(StackCase):
    def test_without_libunwind_one_line_says_so_and_memory_is_still_counted(self):
        for machine in "aarch64", "x86_64":
            self.write(f"lib/libunwind-{machine}.so.8", "not a library")
        result = self.roost("profile", "--profile-sample", "all", HOLDER, "spike",
                            LD_LIBRARY_PATH=self.folder / "lib")
        self.assert_one_line(result, 0, "libunwind")
        self.assertGreaterEqual(self.held_by("unknown_stack"), MIB)

    def test_a_library_is_not_unwound_by_the_frames_of_one_that_had_its_address(self):
        plugins = [shutil.copy(PLUGIN, self.folder / "a.so"),
                   shutil.copy(WIDE_PLUGIN, self.folder / "b.so")]
        addresses = self.profile(HOLDER, "plugins", *plugins * 3).split()
        self.assertTrue(set(addresses[0::2]) & set(addresses[1::2]))
        whole = ["main", "plugins", "call_in_library", "plugin_allocate", "inner"]
        self.assertEqual(sum(size for frames, size in self.stacks() if frames[-5:] == whole), 6000)

    def test_a_program_that_uses_libunwind_itself_keeps_its_files(self):
        self.profile(AWKWARD, "own_libunwind")

    def test_a_child_forked_while_other_threads_unwind_can_unwind(self):
        self.profile(HOLDER, "races")

    def test_a_thread_may_allocate_inside_dl_iterate_phdr_while_others_unwind(self):
        self.profile(HOLDER, "races", "in-loader")

    def test_a_thread_may_load_many_libraries_with_thread_local_variables(self):
        copies = [shutil.copy(PLUGIN, self.folder / f"{i}.so") for i in range(60)]
        self.profile(HOLDER, "plugins_in_a_thread", *copies, PATH="/nowhere")
        self.assertEqual(self.callers_of_malloc(), ["inner"] * 60)


if __name__ == "__main__":
    unittest.main()
