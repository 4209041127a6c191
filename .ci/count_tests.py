"""Sums Meson's JSON test logs, case by case, into one line. Fails if a case did or none passed.

What failed is shown again just before, since the end of a long log may be all that is kept.
"""

import json
import re
import sys
from collections import Counter
from pathlib import Path

TAP_CASE = re.compile(r"^(ok|not ok) \d+(.*)$", re.MULTILINE)
UNITTEST_SUMMARY = re.compile(r"^Ran (\d+) tests? in .*\n\n(?:OK|FAILED)(.*)$", re.MULTILINE)
ROUTINE_LINE = re.compile(r"^(ok \d+|\s*$)|\.\.\. ok$")
LINES_OF_A_FAILURE = 40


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


def log_cases(log: Path) -> Counter[str]:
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
            cases += own
    return cases


def main() -> int:
    cases = sum((log_cases(Path(log)) for log in sys.argv[1:]), Counter[str]())
    skipped = f", {cases['skipped']} skipped" if cases["skipped"] else ""
    print(f"{cases['passed']} passed, {cases['failed']} failed{skipped}")
    return 1 if cases["failed"] or not cases["passed"] else 0


if __name__ == "__main__":
    sys.exit(main())
