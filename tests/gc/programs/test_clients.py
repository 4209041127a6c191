"""Programs built for Debian's libgc give the same output on Roost, unchanged."""

import unittest
from pathlib import Path

import comparison
from comparison import BUILD, PRELOADED
from runner import gc_suite
from runner.workload import Job, Workspace

HERE = Path(__file__).resolve().parent
SUBSTITUTED = {"LD_LIBRARY_PATH": str(BUILD / "compat")}
OFTEN = {"ROOST_GC_EVERY": "1M"}
SHORT_PAUSES = {"ROOST_PAUSE_MS": "1"}
THREADS = 4


class ClientTest(comparison.ComparisonTest):
    space = Workspace(BUILD, scale=0.1)

    def assert_runs_unchanged(self, job):
        expected = self.output_without_roost(job)
        with self.subTest(way="in place of libgc"):
            self.assert_output_on_roost(job, expected, SUBSTITUTED)
        for way, env in [("in place of libgc", SUBSTITUTED), ("preloaded", PRELOADED)]:
            with self.subTest(way=way, collecting="often"):
                self.assert_output_on_roost(job, expected, env | OFTEN, "reclaimed_bytes")
        with self.subTest(way="in place of libgc", collecting="in short pauses"):
            env = SUBSTITUTED | SHORT_PAUSES
            self.assert_output_on_roost(job, expected, env, "minor_collections")

    def assert_each_runs_unchanged(self, workloads):
        for workload in workloads:
            with self.subTest(program=workload.name):
                self.assert_runs_unchanged(workload.prepare(self.space))

    def test_the_benchmarked_programs_run_unchanged(self):
        self.assert_each_runs_unchanged(gc_suite.PROGRAMS)

    def test_the_patterns_read_back_what_they_wrote(self):
        self.assert_each_runs_unchanged(gc_suite.PATTERNS)

    def test_guile_threads_keep_their_objects(self):
        self.assert_runs_unchanged(gc_suite.guile(self.space, THREADS))

    def test_ecl_processes_keep_their_objects(self):
        self.assert_runs_unchanged(gc_suite.ecl(self.space, THREADS))

    def test_crystal_fibers_keep_their_objects(self):
        self.assert_runs_unchanged(gc_suite.crystal(self.space, THREADS))

    def test_neko_threads_keep_their_objects(self):
        self.assert_runs_unchanged(gc_suite.neko(self.space, THREADS))

    def test_asymptote_finds_the_same_contours(self):
        self.assert_runs_unchanged(Job(["asy", "-noView", HERE / "contours.asy"]))

    def test_poke_decodes_the_same_records(self):
        self.assert_runs_unchanged(Job(["poke", "--no-init-file", "-L", HERE / "records.pk"]))

    def test_lilypond_engraves_the_same_score(self):
        script = 'lilypond --svg -dno-point-and-click --output=score "$1" && cat score*.svg'
        self.assert_runs_unchanged(Job(["sh", "-c", script, "sh", HERE / "study.ly"]))


if __name__ == "__main__":
    unittest.main()
