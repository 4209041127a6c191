"""Tools that fork or start threads behave on Roost as they do on glibc."""

import unittest
from pathlib import Path

import comparison
from comparison import PRELOADED
from runner import inputs
from runner.workload import SOURCES, Job


class ToolTest(comparison.ComparisonTest):
    def prose(self):
        return self.space.generated("prose.txt", inputs.prose, 60_000)

    def test_git_builds_the_same_history(self):
        script = Path(__file__).resolve().with_name("history.sh")
        self.assert_same_output(Job(["sh", script, self.prose()]), PRELOADED)

    def test_gcc_links_the_same_program(self):
        sources = [SOURCES / "patterns/server.c", SOURCES / "support/workload.c"]
        script = 'gcc -O2 -pthread -o server "$@" && cksum server && ./server 1 2'
        job = Job(["sh", "-c", script, "sh", "-I", SOURCES.parent, *sources])
        self.assert_same_output(job, PRELOADED)

    def test_threaded_xz_writes_the_same_archive(self):
        job = Job(["xz", "--threads=4", "--block-size=64KiB", "--stdout", self.prose()])
        self.assert_same_output(job, PRELOADED)


if __name__ == "__main__":
    unittest.main()
