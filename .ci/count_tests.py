"""Sums Meson's JSON test logs, case by case, into one line. Fails if a case did or none passed.

What failed is shown again just before, since the end of a long log may be all that is kept. Then
comes what was left out, under each reason.
"""

import argparse
import json
import re
import sys
from collections import Counter, defaultdict
from pathlib import Path

TAP_CASE = re.compile(r"^(ok|not ok) \d+(.*)$", re.MULTILINE)
UNITTEST_SUMMARY = re.compile(r"^Ran (\d+) tests? in .*\n\n(?:OK|FAILED)(.*)$", re.MULTILINE)
TAP_SKIP = re.compile(r"^(?:ok \d+ - (.*?)|1\.\.0) *# SKIP (.*)$", re.MULTILINE)
UNITTEST_SKIP = re.compile(r"^(test\w*) \(\S+\)(?:\n.*)? \.\.\. skipped .(.*).$", re.MULTILINE)
ROUTINE_LINE = re.compile(r"^(ok \d+|\s*$)|\.\.\. ok$")
# "roost:gc / NAME" in older versions of Meson, and "gc - roost:NAME" or "roost:NAME" in newer ones.
SUITE_PREFIX = re.compile(r"^(\S+ / |(\S+ - )?roost:)")
LINES_OF_A_FAILURE = 40

LeftOut = defaultdict[str, list[str]]  # for each reason, what was not run


def tap_cases(output: str) -> Counter[str]:
    return Counter(
        "skipped" if "# SKIP" in rest.upper() else "passed" if verdict == "ok" else "failed"
        for verdict, rest in TAP_CASE.findall(output)
    )


def unittest_cases(output: str) -> Counter[str]:
    cases: Counter[str] = Counter()
    for ran, details in UNITTEST_SUMMARY.findall(output):
        counts = Counter({name: int(n) for name, n in re.findall(r"(\w[\w ]*)=(\d+)", details)})
        failed = counts["failures"] + counts["errors"] + counts["unexpected successes"]
        skipped = counts["skipped"] + counts["expected failures"]
        # Subtests can fail or be skipped more often than there are cases.
        cases += Counter(passed=max(int(ran) - failed - skipped, 0), failed=failed, skipped=skipped)
    return cases


def program_cases(result: str, output: str) -> Counter[str]:
    """A program that lists no cases is one; so is a crash or timeout that no case accounts for."""
    cases = unittest_cases(output) or tap_cases(output)
    if result == "OK":
        return cases or Counter(passed=1)
    if result in ("SKIP", "EXPECTEDFAIL"):
        return Counter(skipped=sum(cases.values()) or 1)
    return cases | Counter(failed=1)


def show_failure(title: str, output: str) -> None:
    lines = [line for line in output.splitlines() if not ROUTINE_LINE.search(line)]
    print(title, *(f"    {line}" for line in lines[-LINES_OF_A_FAILURE:]), sep="\n")


def note_skips(left_out: LeftOut, test: str, result: str, output: str) -> None:
    """A program that is skipped without naming a case gives its reason in its last line."""
    skips = TAP_SKIP.findall(output) + UNITTEST_SKIP.findall(output)
    if not skips:
        last_line = output.strip().rpartition("\n")[2] if result == "SKIP" else ""
        skips = [("", last_line or "no reason given")]
    for case, reason in skips:
        left_out[reason].append(f"{test}: {case}" if case else test)


def show_left_out(left_out: LeftOut) -> None:
    for reason, names in left_out.items():
        print(f"Left out ({reason}):")
        for name in dict.fromkeys(names):
            print(f"    {name}")


def log_cases(log: Path, left_out: LeftOut) -> Counter[str]:
    if not log.exists():
        print(f"no test ran in {log.parent.parent}", file=sys.stderr)
        return Counter(failed=1)
    cases: Counter[str] = Counter()
    with log.open(encoding="utf-8") as lines:
        for run in map(json.loads, lines):
            output = f"{run['stdout']}\n{run.get('stderr', '')}"
            own = program_cases(run["result"], output)
            if own["failed"]:
                show_failure(f"{run['result']} in {log.parent.parent.name}: {run['name']}", output)
            if own["skipped"]:
                note_skips(left_out, SUITE_PREFIX.sub("", run["name"]), run["result"], output)
            cases += own
    return cases


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("logs", nargs="*", type=Path)
    parser.add_argument("--left-out", nargs=2, action="append", default=[], metavar=("WHY", "WHAT"),
                        help="something that the logs cannot show, as it was never started")
    options = parser.parse_args()
    left_out: LeftOut = defaultdict(list)
    for reason, name in options.left_out:
        left_out[reason].append(name)
    cases = sum((log_cases(log, left_out) for log in options.logs), Counter[str]())
    show_left_out(left_out)
    skipped = f", {cases['skipped']} skipped" if cases["skipped"] else ""
    print(f"{cases['passed']} passed, {cases['failed']} failed{skipped}")
    return 1 if cases["failed"] or not cases["passed"] else 0


if __name__ == "__main__":
    sys.exit(main())
