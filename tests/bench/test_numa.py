"""The NUMA benchmarks give one answer on any threads, and their command compares the allocators."""

import json
import os
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

from runner.workload import SOURCES

BUILD = Path(os.environ["TEST_BUILD_DIR"])
PROGRAMS = BUILD / "bench/numa"


def checksum(program: str, *arguments: object) -> str:
    output = subprocess.check_output([PROGRAMS / program, *map(str, arguments)])
    return json.loads(output)["checksum"]


def command(*arguments: str, build: Path = BUILD) -> "subprocess.CompletedProcess[str]":
    argv = [sys.executable, SOURCES / "numa/run.py", "--build", build, "--runs=1", "--threads=2"]
    return subprocess.run([*argv, "--scale=0.01", *arguments], capture_output=True, text=True)


class ChecksumTest(unittest.TestCase):
    def assert_depends_on_scale_alone(self, *words: str) -> None:
        checksums = {checksum(*words, threads, 0.01) for threads in (1, 2, 5)}
        self.assertEqual(len(checksums), 1)
        self.assertNotIn(checksum(*words, 2, 0.02), checksums)

    def test_cky_agrees_across_thread_counts(self) -> None:
        self.assert_depends_on_scale_alone("cky", "malloc")

    def test_cube_agrees_across_thread_counts(self) -> None:
        self.assert_depends_on_scale_alone("cube", "malloc")

    @unittest.skipUnless((PROGRAMS / "stencil").exists(), "needs OpenMP")
    def test_the_stencil_agrees_across_thread_counts(self) -> None:
        self.assert_depends_on_scale_alone("stencil")


class CommandTest(unittest.TestCase):
    def test_every_case_has_a_row_for_each_allocator(self) -> None:
        done = command("--k", "1")
        self.assertEqual(done.returncode, 0, done.stderr)
        preamble, *tables = done.stdout.split("\n\n")
        self.assertEqual("NUMA nodes: 1;" in preamble, "nothing about locality" in preamble)
        self.assertEqual(len(tables), 14 + (PROGRAMS / "stencil").exists())
        for table in tables:
            self.assertRegex(table, r"\n  Roost +[\d.]+ s +1\.00x +[\d.]+ +\d+ +[\d.]+%\n")
            self.assertIn("\n  Roost, k=1 ", table)
            self.assertEqual("\n  glibc " in table, " malloc " in table)

    def test_a_checksum_that_differs_is_an_error(self) -> None:
        with tempfile.TemporaryDirectory() as name:
            build = Path(name)
            fake = build / "bench/numa/cky"
            fake.parent.mkdir(parents=True)
            fake.write_text('#!/bin/sh\necho "{\\"checksum\\": \\"${ROOST_K-0}\\"}"\n')
            fake.chmod(0o755)
            for file in "libroost.so", "bench/launch":
                (build / file).symlink_to(BUILD / file)
            done = command("--only=cky", "--k=4", build=build)
        self.assertEqual((done.returncode, done.stdout), (1, ""))
        self.assertIn("checksums differ: 0 on Roost, but 4 on Roost, k=4", done.stderr)

    def test_a_k_that_roost_ignores_is_an_error(self) -> None:
        done = command("--only=moving-thread", "--k=many")
        self.assertEqual((done.returncode, done.stdout), (1, ""))
        self.assertIn("ROOST_K", done.stderr)


if __name__ == "__main__":
    unittest.main()
