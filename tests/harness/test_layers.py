"""The lint's check of the layers refuses what runs upwards, sideways or in a circle."""

import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

CHECK = Path(__file__).resolve().parents[2] / ".ci/check_layers.py"


def check(*includes):
    """Makes a project of (source, target, spelling) includes; the spelling is optional."""
    with tempfile.TemporaryDirectory() as folder:
        names = {name for include in includes for name in include[:2]}
        for name in names:
            Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
            Path(folder, name).touch()
        for source, target, *spelling in includes:
            with open(Path(folder, source), "a") as file:
                print("#include", *(spelling or [f'"{target}"']), file=file)
        command = [sys.executable, "-B", CHECK, *names]
        return subprocess.run(command, cwd=folder, stderr=subprocess.PIPE, text=True)


class Layers(unittest.TestCase):
    def assert_refused(self, message, *includes):
        done = check(*includes)
        self.assertEqual(done.returncode, 1)
        self.assertIn(message, done.stderr)

    def test_own_lower_and_public_headers_are_allowed(self):
        done = check(
            ("gc/mark/a.c", "gc/mark/a.h"),
            ("gc/mark/a.c", "gc/heap/b.h"),
            ("gc/heap/b.h", "alloc/sys/c.h"),
            ("gc/heap/b.h", "include/roost.h"),
            ("gc/remote/d.c", "alloc/sys/base.h"),
            ("tests/e.c", "preload/f.h"),
        )
        self.assertEqual((done.returncode, done.stderr), (0, ""))

    def test_an_include_that_is_not_downwards_is_named(self):
        for source, target in [
            ("alloc/thread/a.c", "gc/heap/b.h"),
            ("alloc/pages/a.h", "alloc/thread/b.h"),
            ("gc/heap/a.c", "gc/mark/b.h"),
            ("gc/compact/a.c", "gc/caterpillar/b.h"),
            ("preload/a.c", "tests/b.h"),
        ]:
            with self.subTest(source):
                self.assert_refused(f"{source}:1: includes {target}", (source, target))

    def test_another_spelling_hides_nothing(self):
        for spelling in ['"../mark/b.h"', "<gc/mark/b.h>"]:
            with self.subTest(spelling):
                self.assert_refused("is not below", ("gc/heap/a.c", "gc/mark/b.h", spelling))

    def test_the_remote_library_keeps_to_the_public_api(self):
        self.assert_refused("a library of its own", ("gc/remote/a.c", "gc/heap/b.h"))

    def test_a_circle_inside_one_folder_is_refused(self):
        self.assert_refused(
            "in a circle", ("gc/heap/a.c", "gc/heap/b.h"), ("gc/heap/b.c", "gc/heap/a.h")
        )

    def test_a_new_folder_must_be_given_a_place(self):
        self.assert_refused("has no place", ("gc/new/a.c", "gc/heap/b.h"))
        self.assert_refused("has no place", ("new/a.c", "gc/heap/b.h"))


if __name__ == "__main__":
    unittest.main()
