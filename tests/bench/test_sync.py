"""A thread's share of locks and atomic writes does not grow with the number of threads, and few
threads share each lock of a pool."""
import collections
import os
import subprocess
import sys
import unittest

PROGRAM = sys.argv.pop(1)
COUNTS = ('shared locks', 'own locks', 'atomic writes')
NOISE = 500  # per million allocations; the runs are short


def rows_of(part, allocations, page_home='node'):
    # On a slow machine, a round of the scavenger would otherwise fall in the longer rows.
    settings = {'ROOST_PAGE_HOME': page_home, 'ROOST_PURGE_MS': '600000'}
    output = subprocess.run(
        [PROGRAM, part, allocations], env={**os.environ, **settings},
        check=True, stdout=subprocess.PIPE, text=True).stdout
    return [row.replace('|', ' ').split() for row in output.split('-:|\n')[1].splitlines()]


def measure(page_home):
    """Gives the counts by pattern and number of threads."""
    table = collections.defaultdict(dict)
    for pattern, threads, *counts in rows_of('--counts', '30000', page_home):
        table[pattern][int(threads)] = dict(zip(COUNTS, map(int, counts)))
    return table


class Flatness(unittest.TestCase):
    # One thread is no baseline, as it has nobody to pass blocks to.
    def assert_flat(self, page_home):
        table = measure(page_home)
        self.assertEqual(list(table), ['churn', 'trees', 'neighbour', 'traced'])
        for count in COUNTS:
            self.assertGreater(table['neighbour'][8][count], 0)
            for pattern, rows in table.items():
                with self.subTest(pattern=pattern, count=count):
                    most = max(rows[64][count], rows[512][count])
                    self.assertLessEqual(most, 1.5 * rows[8][count] + NOISE)

    def test_counts_stay_flat_with_a_home_for_each_node(self):
        self.assert_flat('node')

    def test_counts_stay_flat_with_a_home_for_each_thread(self):
        self.assert_flat('thread')


class Locks(unittest.TestCase):
    def test_pools_are_spread_out_and_see_no_system_call(self):
        rows = rows_of('--locks', '1')
        pools = [row for row in rows if row[2] == 'pool']
        self.assertEqual(len(pools), 16)
        self.assertTrue(any(float(row[4]) > 0 for row in pools), 'no hold was timed')
        for pattern, threads, _, holders, _, system_calls, *_ in pools:
            with self.subTest(pattern=pattern, threads=threads):
                self.assertEqual(system_calls, '0')
                self.assertLessEqual(int(holders), int(threads) // 2)


if __name__ == '__main__':
    unittest.main()
