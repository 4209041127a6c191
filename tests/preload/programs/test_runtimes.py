"""Language runtimes and their native extensions give the same answers on Roost as on glibc."""

import unittest
from pathlib import Path

import comparison
from comparison import PRELOADED
from runner import inputs
from runner.workload import Job

SCRIPTS = Path(__file__).resolve().with_name("scripts")


class RuntimeTest(comparison.ComparisonTest):
    def assert_same_answers(self, runtime, script, answers, **env):
        """The script prints a line for each of its answers, so a part that did not run shows."""
        prose = self.space.generated("prose.txt", inputs.prose, 60_000)
        job = Job([runtime, SCRIPTS / script, prose], env)
        expected = self.output_without_roost(job)
        self.assertEqual(len(set(expected.splitlines())), answers, expected)
        with self.served_by_roost(PRELOADED, peak_at_least=4 << 20) as settings:
            self.assertEqual(self.output(job, settings), expected)

    def test_php_with_its_usual_extensions(self):
        self.assert_same_answers("php", "extensions.php", 7)

    def test_php_with_its_own_objects_in_malloc_too(self):
        self.assert_same_answers("php", "extensions.php", 7, USE_ZEND_ALLOC="0")

    def test_node_with_worker_threads(self):
        self.assert_same_answers("node", "workers.js", 4)

    def test_a_jvm_that_compiles_and_runs_a_threaded_program(self):
        self.assert_same_answers("java", "Concordance.java", 7)

    def test_ruby_with_threads_and_a_child(self):
        self.assert_same_answers("ruby", "documents.rb", 5)


if __name__ == "__main__":
    unittest.main()
