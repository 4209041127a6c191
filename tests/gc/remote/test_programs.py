"""The three programs and the manual's example, on real ranks: test_programs.py BUILD."""

import itertools
import math
import sys
import unittest
from pathlib import Path

sys.dont_write_bytecode = True
sys.path.insert(0, str(Path(__file__).parents[3] / "bench/remote"))
import mpi_job  # noqa: E402

BUILD = Path(sys.argv[1])


def random_words():
    seed = 1
    while True:
        seed = (seed * 1664525 + 1013904223) % 2**32
        yield seed


def number_in(answer):
    return next(int(word) for word in answer.split() if word.isdigit())


def shortest_tour(cities):
    def length(order):
        legs = itertools.pairwise([cities[0], *order, cities[0]])
        return sum(abs(a[0] - b[0]) + abs(a[1] - b[1]) for a, b in legs)

    return min(map(length, itertools.permutations(cities[1:])))


def direct_pull(body, bodies, axis):
    softened = (math.dist(body, other) ** 2 + 2.0**48 for other in bodies)
    pulls = ((other[axis] - body[axis]) / r2**1.5 for other, r2 in zip(bodies, softened))
    return 1e22 / len(bodies) * sum(pulls)


class Answers(unittest.TestCase):
    def answer(self, program):
        return number_in(mpi_job.observe(BUILD, program, 2).answer)

    def test_the_manuals_string_comes_back(self):
        job = mpi_job.command(2, "libgc", BUILD, [str(BUILD / "tests/gc/remote/there_and_back")])
        self.assertEqual(mpi_job.output_of(job), ["there and back"])

    def test_tsp_finds_what_trying_every_tour_does(self):
        words = random_words()
        maps = [[(w >> 22, w >> 12 & 1023) for w in itertools.islice(words, 8)] for _ in range(3)]
        self.assertEqual(self.answer("tsp 8 3"), sum(map(shortest_tour, maps)))

    def test_eight_queens_have_92_solutions(self):
        self.assertEqual(self.answer("queens 8 8 1"), 92)

    def test_the_trees_pull_is_near_that_of_all_pairs(self):
        words = random_words()
        bodies = [[next(words) >> 2 for _ in range(3)] for _ in range(300)]
        speeds = sum(abs(direct_pull(body, bodies, axis)) for body in bodies for axis in range(3))
        self.assertAlmostEqual(self.answer("bodies 300 1") / speeds, 1, delta=0.01)


class OnManyRanks(unittest.TestCase):
    def check(self, program):
        alone = mpi_job.observe(BUILD, program, 1).answer
        for ranks, heap in [(4, "libgc"), (8, "malloc"), (4, "collect"), (4, "pauses")]:
            with self.subTest(ranks=ranks, heap=heap):
                outcome = mpi_job.observe(BUILD, program, ranks, heap)
                self.assertEqual(outcome.answer, alone)
                self.assertGreaterEqual(outcome.percent_saved, 90)
                self.assertEqual(outcome.counts["faults"], 0)
                # MPI keeps addresses of freed buffers, where a few objects may now lie.
                self.assertLess(outcome.counts["left"], outcome.counts["references"] / 20)

    def test_tsp_gives_one_answer_and_saves_nine_decrements_in_ten(self):
        self.check("tsp 11 4")

    def test_queens_gives_one_answer_and_saves_nine_decrements_in_ten(self):
        self.check("queens 8 3 2")

    def test_bodies_gives_one_answer_and_saves_nine_decrements_in_ten(self):
        self.check("bodies 256 6")


class LongRuns(unittest.TestCase):
    def test_memory_stays_flat(self):
        for program in ["tsp 13 150", "queens 8 8 60", "bodies 1024 400"]:
            with self.subTest(program):
                counts = mpi_job.observe(BUILD, program, 4).counts
                growth = counts["peak_bytes"] - counts["early_peak_bytes"]
                self.assertLess(growth, counts["allocated_bytes"] / 4, counts)


if __name__ == "__main__":
    unittest.main(argv=[sys.argv[0], *sys.argv[2:]])
