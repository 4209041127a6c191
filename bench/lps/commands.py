"""Runs the programs that report as JSON, here or in the emulated machine with four nodes."""

import json
import os
import subprocess
import sys
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

GUEST = Path(__file__).resolve().parents[2] / "tests/numa/guest/guest.py"

Report = dict[str, Any]  # what one run printed


class RunError(Exception):
    pass


def output_of(command: Sequence[str], env: Mapping[str, str]) -> str:
    done = subprocess.run(command, env=env, capture_output=True, text=True)
    if done.returncode or done.stderr:
        raise RunError(f"{' '.join(command)} ended with status {done.returncode}\n{done.stderr}")
    return done.stdout


def parse_report(line: str) -> Report:
    """A warning is an error here: it may mean that a setting was ignored."""
    try:
        return dict(json.loads(line))
    except ValueError:
        raise RunError(f"a run printed more than its figures: {line}") from None


def guest_command(env: Mapping[str, str], words: Iterable[object]) -> str:
    return " ".join([*(f"{name}={value}" for name, value in env.items()), *map(str, words)])


def reports_from_guest(
    build: Path, files: Iterable[str | Path], commands: Iterable[str]
) -> list[Report]:
    """Boots once. In the guest, programs and libraries go by their bare names."""
    boot = [sys.executable, str(GUEST), f"--cache={build / 'guest'}"]
    boot += [f"--file={file}" for file in files]
    return [parse_report(line) for line in output_of([*boot, *commands], os.environ).splitlines()]
