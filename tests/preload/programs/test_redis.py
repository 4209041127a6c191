"""Redis, which Debian builds for jemalloc, gives the same answers on Roost as on that."""

import unittest

import comparison
from comparison import PRELOADED
from servers import redis_server, redis_session


class RedisTest(comparison.ComparisonTest):
    def test_it_gives_the_same_answers_and_snapshot(self):
        with self.not_served_by_roost() as env, redis_server(env) as ask:
            expected = redis_session(ask)
        with self.served_by_roost(PRELOADED) as env, redis_server(env) as ask:
            self.assertEqual(redis_session(ask), expected)


if __name__ == "__main__":
    unittest.main()
