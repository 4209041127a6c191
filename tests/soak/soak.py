"""Runs the stress program under combinations of modes, and prints TAP.

By default it takes a sample in which each value of each choice meets each value of every other.
With --minutes it goes through every combination of the main choices, again and again, and draws the
minor ones by lot."""

import argparse
import random
import re
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import combinations, islice, product
from pathlib import Path

from trial import Tap, Trial

# A choice in capitals is a setting, which None leaves unset.
MAIN_CHOICES = {
    "mode": ["off", "collect", "ignore-free", "leaks", "libgc"],
    "nodes": ["malloc", "gc", "precise", "compacted"],
    "PAUSE_MS": [None, "1"],
    "PROFILE": [None, "profile"],
    "PAGE_HOME": ["node", "thread", "shared"],
    "MAX_HEAP": [None, "12M"],
    "MARKERS": ["1", "3"],
}
MINOR_CHOICES = {
    "GC_EVERY": [None, "256K", "1M"],
    "HUGE_PAGES": ["auto", "on", "off"],
    "LOOPS": [None, "2"],
    "PAUSE_CHECK": [None, "on"],
    "order": ["cchc", "cohc", "dfs-link", "dfs-reserve", "bfs"],
    "reports": ["at-exit", "on-request", "on-interval"],
    "every-stack": [False, True],
    "threads": [1, 3, 6],
    "K": ["1", "2", "inf"],
    "PURGE_MS": ["0", "5", "never"],
    "BACKGROUND": [None, "on"],
    "CHECK_TYPES": [None, "on"],
}
CHOICES = MAIN_CHOICES | MINOR_CHOICES
ROUNDS = 2


def makes_sense(choice):
    """libgc.so.1 has no malloc, and a process makes one sort of report."""
    if choice["mode"] == "libgc":
        return choice["nodes"] != "malloc" and not choice["PROFILE"]
    return not (choice["mode"] == "leaks" and choice["PROFILE"])


def draw(choices, lots):
    return {name: lots.choice(values) for name, values in choices.items()}


def covering_sample(lots):
    """Greedy: of many candidates, each time the one with most pairs that have not yet met."""
    candidates = [c for c in (draw(CHOICES, lots) for _ in range(1500)) if makes_sense(c)]
    pairs = [set(combinations(candidate.items(), 2)) for candidate in candidates]
    while any(pairs):
        best = max(range(len(pairs)), key=lambda i: len(pairs[i]))
        yield candidates[best]
        pairs = [unmet - pairs[best] for unmet in pairs]


def main_combinations():
    every = (dict(zip(MAIN_CHOICES, values)) for values in product(*MAIN_CHOICES.values()))
    return list(filter(makes_sense, every))


def endless_passes(lots):
    every = main_combinations()
    while True:
        for choice in lots.sample(every, len(every)):
            yield choice | draw(MINOR_CHOICES, lots)


def trial_for(choice, build, seed):
    settings = {name: value for name, value in choice.items() if name.isupper() and value}
    mode, nodes = choice["mode"], choice["nodes"]
    if mode in ("collect", "ignore-free", "leaks"):
        settings["GC"] = mode.replace("ignore-free", "collect")
    if mode == "ignore-free":
        settings["IGNORE_FREE"] = "on"
    if nodes == "compacted":
        settings["COMPACT"] = choice["order"]
    if report := "LEAK" if mode == "leaks" else choice["PROFILE"] and "PROFILE":
        settings |= {
            "on-request": {f"{report}_REQUESTS": "on"},
            "on-interval": {f"{report}_INTERVAL_MS": "30"},
        }.get(choice["reports"], {})
        if choice["every-stack"]:
            settings["LEAK_STACKS" if mode == "leaks" else "PROFILE_SAMPLE"] = "all"
    return Trial(
        build, seed, "libgc" if mode == "libgc" else "roost", nodes.replace("compacted", "precise"),
        choice["threads"], ROUNDS, ("refusals",) if choice["MAX_HEAP"] else (), settings,
    )


def lack_of_work(trial, outcome):
    """A run that was refused nothing must have done what its modes are for."""
    statistics, gc = outcome.statistics(), trial.settings.get("GC")
    if complaint := re.search(r"^roost: (collection skipped|no |cannot|bad|unknown|.*undeclared).*",
                              outcome.output, re.MULTILINE):
        return complaint[0]
    if not statistics:
        return "it gave no statistics"
    if gc == "leaks":
        return None if "leaked_blocks" in statistics else "it made no leak report"
    collects = trial.nodes != "malloc" or gc == "collect" and "GC_EVERY" in trial.settings
    if collects and not statistics["reclaimed_bytes"]:
        return "it reclaimed nothing"
    if collects and "PAUSE_MS" in trial.settings and "GC_EVERY" in trial.settings:
        if not statistics["minor_collections"] and "short pauses need" not in outcome.output:
            return "it made no short pause"
    if trial.nodes == "precise" and not statistics["moved_bytes"]:
        return "it moved nothing"
    return None


def judge(trial):
    outcome = trial.run()
    fault = outcome.fault() or "refusals" not in trial.words and lack_of_work(trial, outcome)
    return [fault, trial.shell_line(), *outcome.last_words()] if fault else []


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("build", type=Path)
    parser.add_argument("--minutes", type=float)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--skip", type=int, default=0, help="leave out the first runs")
    parser.add_argument("--jobs", type=int, default=2)
    options = parser.parse_args()
    lots = random.Random(options.seed)
    choices = endless_passes(lots) if options.minutes else covering_sample(lots)
    trials = (trial_for(c, options.build.absolute(), lots.getrandbits(32)) for c in choices)
    trials = islice(trials, options.skip, None)
    end = time.monotonic() + 60 * (options.minutes or float("inf"))

    tap, runs = Tap(), 0
    with ThreadPoolExecutor(options.jobs) as pool:
        while time.monotonic() < end and (batch := list(islice(trials, 4 * options.jobs))):
            for trial, details in zip(batch, pool.map(judge, batch)):
                runs += 1
                if details:
                    tap.check(False, f"the run with seed {trial.seed}", *details)
    scope = f"of {len(main_combinations())} combinations" if options.minutes else "cover every pair"
    tap.check(runs > 0 and not tap.failures, f"{runs} runs from seed {options.seed} {scope}")
    tap.finish()


if __name__ == "__main__":
    main()
