"""Whole programs that are linked with a peer, probe for one, or have a malloc of their own."""

import json
import os
import shlex
import subprocess
import tempfile
import unittest
from pathlib import Path

HERE = Path(__file__).resolve().parent
ROOST = os.environ["LIBRARY"]


def compiler_for(source):
    return shlex.split(os.environ["CXX" if source.endswith(".cc") else "CC"])


def run(program, *arguments, preload=ROOST):
    return subprocess.run([program, *arguments], env=os.environ | {"LD_PRELOAD": preload},
                          stdout=subprocess.PIPE, text=True, timeout=60).stdout


def paths_in(value, path=""):
    """The type of each value in a JSON document, by the keys that lead to it."""
    if isinstance(value, list):
        return paths_in(value[0], path + "/*") if value else {}
    if not isinstance(value, dict):
        return {path: type(value)}
    return {found: kind for key, member in value.items()
            for found, kind in paths_in(member, f"{path}/{key}").items()}


class Programs(unittest.TestCase):
    def build(self, source, *flags):
        program = Path(self.enterContext(tempfile.TemporaryDirectory())) / "program"
        subprocess.run([*compiler_for(source), "-fno-builtin", "-fPIC", HERE / source,
                        "-o", program, "-Wl,--no-as-needed", *flags], check=True)
        return program

    def library(self, name):
        path = subprocess.check_output([*compiler_for(""), f"-print-file-name={name}"], text=True)
        if not path.startswith("/"):
            self.skipTest(f"needs {name}")
        return path.strip()

    def test_a_prober_gets_our_heap(self):
        self.assertEqual(run(self.build("prober.c")),
                         "unpaired 0, size 112, figures 1, tcmalloc 1\n")

    def test_a_prober_with_its_own_memory_keeps_to_it(self):
        self.assertEqual(run(self.build("prober.c", "-DOWN_MEMORY")),
                         "unpaired 0, size 100, figures 0, tcmalloc 0\n")

    def test_a_wrapper_sees_every_call(self):
        self.assertEqual(run(self.build("prober.c", "-DCOUNTING")),
                         "unpaired 0, size 112, figures 1, tcmalloc 1\n")

    def test_a_wrapper_may_add_a_header(self):
        self.assertEqual(run(self.build("prober.c", "-DHEADER")),
                         "unpaired 0, size 100, figures 0, tcmalloc 0\n")

    def test_a_malloc_that_is_built_on_mallocx_is_not_called_back(self):
        program = self.build("prober.c", "-DBUILT_ON", self.library("libjemalloc.so.2"))
        self.assertIn("size 112, figures 1", run(program))

    def test_the_json_report_is_a_part_of_jemallocs(self):
        program = self.build("reporter.c", self.library("libjemalloc.so.2"))
        ours = json.loads(run(program, "J"))
        theirs = json.loads(run(program, "J", preload=""))
        self.assertIn("roost", ours["jemalloc"]["version"])
        self.assertAlmostEqual(ours["jemalloc"]["stats"]["allocated"], 10 << 20, delta=1 << 20)
        self.assertGreater(len(paths_in(ours)), 80)
        self.assertEqual(paths_in(ours).items() - paths_in(theirs).items(), set())
        brief = json.loads(run(program, "Jgma"))
        self.assertEqual(set(brief["jemalloc"]), {"stats", "stats.arenas"})

    def test_the_extension_class(self):
        self.assertEqual(run(self.build("extension.cc")), "right\n")

    def test_the_extension_class_of_a_program_linked_with_tcmalloc(self):
        program = self.build("extension.cc", self.library("libtcmalloc_minimal.so.4"))
        self.assertEqual(run(program, preload=""), "right\n")
        self.assertEqual(run(program), "right\n")


if __name__ == "__main__":
    unittest.main()
