"""Real services through load, a trickle and idleness: the parts of bench/services.py."""
