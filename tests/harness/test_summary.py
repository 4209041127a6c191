"""The summary at the end of `./dev test` lists what was left out, and why."""

import json
import os
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]

UNITTEST_OUTPUT = """\
test_runs (__main__.Case.test_runs) ... ok
test_as_root (__main__.Case.test_as_root)
Its description. ... skipped 'needs root'

Ran 2 tests in 0.001s

OK (skipped=1)
"""


class Summary(unittest.TestCase):
    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))

    def summary(self, *arguments):
        command = [sys.executable, ROOT / ".ci/count_tests.py", *arguments]
        return subprocess.run(command, stdout=subprocess.PIPE, text=True).stdout

    def meson(self, *arguments):
        """Runs Meson as on a machine that has a C compiler and nothing optional."""
        bare = {"PATH": os.environ["PATH"], "PKG_CONFIG_LIBDIR": str(self.folder)}
        done = subprocess.run(["meson", *arguments], env=bare, capture_output=True, text=True)
        self.assertEqual(done.returncode, 0, done.stdout + done.stderr)

    def test_every_sort_of_skip_is_listed_under_its_reason(self):
        log = self.folder / "testlog.json"
        runs = [
            ("in-c", "OK", "ok 1 - runs\nok 2 - traced: 4K # SKIP needs root\n1..2\n"),
            ("in-python", "OK", UNITTEST_OUTPUT),
            ("whole", "SKIP", "1..0 # SKIP needs a guest\n"),
            ("by-status", "SKIP", "looking\nneeds qemu\n"),
            ("mute", "SKIP", ""),
        ]
        log.write_text("".join(
            json.dumps({"name": f"roost:gc / {name}", "result": result, "stdout": output}) + "\n"
            for name, result, output in runs
        ))
        self.assertEqual(self.summary("--left-out", "slow", "the rest", log).splitlines(), [
            "Left out (slow):", "    the rest",
            "Left out (needs root):", "    in-c: traced: 4K", "    in-python: test_as_root",
            "Left out (needs a guest):", "    whole",
            "Left out (needs qemu):", "    by-status",
            "Left out (no reason given):", "    mute",
            "2 passed, 0 failed, 5 skipped",
        ])

    def test_a_test_is_listed_by_its_own_name_however_meson_prefixes_it(self):
        log = self.folder / "testlog.json"
        for prefix in "", "roost / ", "roost:gc+slow / ", "roost:", "gc+slow - roost:":
            run = {"name": prefix + "one on two", "result": "SKIP", "stdout": "needs a guest"}
            log.write_text(json.dumps(run))
            self.assertEqual(self.summary(log).splitlines()[1], "    one on two", prefix)

    def test_each_missing_dependency_is_named(self):
        build, machine = self.folder / "build", self.folder / "bare.ini"
        tools = "cpp", "cmake", "mpicc", "mpicc.mpich"
        machine.write_text("[binaries]\n" + "".join(f"{tool} = '/bin/false'\n" for tool in tools))
        self.meson("setup", "--native-file", machine, build, ROOT)
        tests = json.loads((build / "meson-info/intro-tests.json").read_text())
        stand_ins = [test["name"] for test in tests if test["suite"] == ["roost"]]
        self.meson("test", "--no-rebuild", "-C", build, *stand_ins)
        summary = self.summary(build / "meson-logs/testlog.json")
        for need in "cmocka", "a C++ compiler)", "libgc 8.2", "MPI", "libunwind":
            self.assertIn(f"Left out (needs {need}", summary)

    def test_no_folder_looks_for_an_optional_dependency_by_itself(self):
        folders = [path.parent for path in ROOT.glob("tests/**/meson.build")
                   if "required: false" in path.read_text()]
        self.assertEqual(folders, [ROOT / "tests"])


if __name__ == "__main__":
    unittest.main()
