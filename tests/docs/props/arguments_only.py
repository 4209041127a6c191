#!/usr/bin/python3 -B
"""Runs a Python script only until it has accepted its arguments: benchmarks take minutes."""

import argparse
import os
import runpy
import sys
from pathlib import Path

parse_args, execv = argparse.ArgumentParser.parse_args, os.execv


def parse_and_exit(parser, *arguments):
    parse_args(parser, *arguments)
    sys.exit()


def check(command):
    sys.argv = [word for word in command if word != "-B"]
    script = Path(sys.argv[0]).resolve()
    sys.path.insert(0, str(script.parent))
    if script == Path(os.environ["SOURCE"], "bench/run.py"):  # it also checks names of workloads
        from runner.plan import parse
        parse(sys.argv[1:])
        sys.exit()
    os.execv = lambda python, words: execv(__file__, words)
    argparse.ArgumentParser.parse_args = parse_and_exit
    runpy.run_path(str(script), run_name="__main__")
    sys.exit(f"{script} ran to its end")


check(sys.argv[1:])
