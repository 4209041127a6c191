#!/usr/bin/python3
"""Times the real programs under Roost's modes: `modes.py modes|valgrind BUILD [run.py's flags]`."""

import os
import shlex
import sys
from pathlib import Path

MODES = {"collect": "ROOST_GC=collect", "leaks": "ROOST_GC=leaks", "profile": "ROOST_PROFILE=roost"}
VALGRIND = "valgrind --quiet --leak-check=full --trace-children=yes"


def against_collector_off(build: Path) -> list[str]:
    flags = ["--peers", "roost"]
    for name in ["roost", *MODES]:
        flags += ["--lib", f"{name}={build / 'libroost.so'}"]
    for name, variable in MODES.items():
        flags += ["--env", f"{name}:{variable}"]
    return flags


def against_valgrind(build: Path) -> list[str]:
    leaks = shlex.join([str(build / "roost"), "leaks", "--"])
    return ["--under", f"roost={leaks}", "--under", f"valgrind={VALGRIND}", "--peers", "roost",
            "--scale", "0.2", "--runs", "1"]


def main() -> None:
    comparisons = {"modes": against_collector_off, "valgrind": against_valgrind}
    if len(sys.argv) < 3 or sys.argv[1] not in comparisons:
        sys.exit(__doc__)
    build = Path(sys.argv[2]).resolve()
    flags = ["--build", str(build), "--only", "programs", *comparisons[sys.argv[1]](build)]
    runner = Path(__file__).with_name("run.py")
    os.execv(sys.executable, [sys.executable, str(runner), *flags, *sys.argv[3:]])


if __name__ == "__main__":
    main()
