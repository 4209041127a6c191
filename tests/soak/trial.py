"""Runs the stress program once, in a folder of its own, and judges how it ended."""

import json
import os
import re
import shlex
import shutil
import signal
import subprocess
import tempfile
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

PLANTED_LEAKS = 3
HANG_SECONDS = int(os.environ.get("TEST_HANG_SECONDS", 60))


@dataclass
class Outcome:
    status: int | None  # None for a hang
    output: str
    files: dict[str, str]  # the logs and records that it wrote

    def statistics(self):
        """Of the first process. Its children lose what its other threads held."""
        first = re.search(r"process (\d+) is intact\n", self.output)
        text = self.files.get("log", "") + self.output
        records = map(json.loads, re.findall(r'^\{"pid".*\}$', text, re.MULTILINE))
        own = [record for record in records if first and record["pid"] == int(first[1])]
        return own[-1] if own else {}

    def fault(self):
        """What must never happen, however little the process is granted."""
        if self.status is None:
            return f"it hung for {HANG_SECONDS} s"
        if self.status != 0 or "intact\n" not in self.output:
            return f"it ended with status {self.status}"
        by_dlopen = "cannot read file data" in self.output  # glibc then leaks the file's name
        if self.statistics().get("leaked_blocks", 0) > PLANTED_LEAKS + by_dlopen:
            return "live blocks were reported as leaks"
        return None

    def last_words(self):
        lines = (self.files.get("log", "") + self.output).splitlines()
        return [line[:200] for line in lines if not line.startswith('{"pid"')][-150:]


@dataclass
class Trial:
    build: Path
    seed: int
    library: str = "roost"  # or libgc
    nodes: str = "malloc"  # or gc, or precise
    threads: int = 2
    rounds: int = 1
    words: tuple[str, ...] = ()  # any others for the program
    settings: dict[str, str] = field(default_factory=dict)  # without their prefix

    def variables(self):
        return {f"ROOST_{name}": value for name, value in self.settings.items()} | {
            "ROOST_STATS": "json"
        }

    def command(self):
        folder = self.build / "tests/soak"
        words = [folder / f"stress-{self.library}", self.seed, self.threads, self.rounds]
        words += [self.nodes, *self.words, folder / "libplugin.so"]
        if any(name.endswith("_REQUESTS") for name in self.settings):
            words.append(self.build / "roost")
        return [str(word) for word in words]

    def shell_line(self, launcher=()):
        variables = [f"{name}={value}" for name, value in self.variables().items()]
        return shlex.join(["env", *variables, *launcher, *self.command()])

    def run(self, launcher=()):
        inherited = {name: v for name, v in os.environ.items() if not name.startswith("ROOST_")}
        with tempfile.TemporaryDirectory(prefix="roost-soak-") as name:
            output = Path(name, "output")
            with output.open("a") as sink:
                process = subprocess.Popen(
                    [*launcher, *self.command()], cwd=name, env=inherited | self.variables(),
                    stdin=subprocess.DEVNULL, stdout=sink, stderr=sink, start_new_session=True,
                )
                try:
                    status = process.wait(HANG_SECONDS)
                except subprocess.TimeoutExpired:
                    status = None
                    sink.write(_describe_group(process.pid))
                finally:
                    with suppress(ProcessLookupError):
                        os.killpg(process.pid, signal.SIGKILL)
                    process.wait()
            files = [file for file in Path(name).iterdir() if not file.suffix]
            texts = {file.name: file.read_text(errors="replace") for file in files}
            return Outcome(status, texts.pop("output"), texts)


def _describe_group(group):
    """Where each thread of each process is, with its stack if gdb can tell."""
    text = ""
    for process in Path("/proc").glob("[0-9]*"):
        with suppress(OSError, subprocess.TimeoutExpired):
            if os.getpgid(int(process.name)) != group:
                continue
            for task in process.glob("task/*"):
                name, place = ((task / file).read_text().strip() for file in ("comm", "wchan"))
                text += f"process {process.name}, thread {task.name} ({name}): in {place}\n"
            if shutil.which("gdb"):
                stacks = subprocess.run(
                    ["gdb", "-nx", "-batch", "-p", process.name, "-ex", "thread apply all bt 12"],
                    capture_output=True, text=True, timeout=HANG_SECONDS,
                ).stdout
                text += "".join(re.findall(r"^(?:#|Thread ).*\n", stacks, re.MULTILINE))
    return text


class Tap:
    def __init__(self):
        self.count = self.failures = 0

    def note(self, *lines):
        for line in lines:
            print(f"# {line}", flush=True)

    def check(self, passed, name, *details):
        self.count += 1
        self.failures += not passed
        print(f"{'ok' if passed else 'not ok'} {self.count} - {name}", flush=True)
        self.note(*details)

    def finish(self):
        print(f"1..{self.count}")
        raise SystemExit(self.failures > 0)
