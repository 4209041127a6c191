"""Redis under redis-benchmark, and the memory that it keeps once most of its keys are deleted.

Debian's Redis is linked with jemalloc, so every contender is preloaded, even the C library.
"""

import contextlib
import os
import re
import socket
import subprocess
import tempfile
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from . import BenchError, process
from .contender import Contender
from .measure import Figures, Result, rounds
from .workload import Job, Workload, Workspace

LOOPBACK = "127.0.0.1"
START_SECONDS = 30
SETTLE_SECONDS = 12  # jemalloc gives memory back over ten

# A command, how often it is sent, and the length of its last argument.
LOAD = [
    ("SET session:__rand_int__", 200_000, 100),
    ("SET page:__rand_int__", 40_000, 1500),
    ("HSET user:__rand_int__ name", 100_000, 20),
    ("RPUSH queue:__rand_int__", 50_000, 200),
    ("APPEND page:__rand_int__", 40_000, 300),
]

DELETE_NINE_IN_TEN = """
local cursor, seen = '0', 0
repeat
    local page = redis.call('SCAN', cursor, 'COUNT', 1000)
    for _, key in ipairs(page[2]) do
        seen = seen + 1
        if seen % 10 ~= 0 then redis.call('DEL', key) end
    end
    cursor = page[1]
until cursor == '0'
return seen"""

REDIS = Workload("redis", "redis", lambda _: Job(["redis-server"]))


@dataclass(frozen=True)
class Server:
    space: Workspace
    pid: int
    port: int

    def client(self, program: str, *arguments: str | int) -> process.Outcome:
        job = Job([program, "-h", LOOPBACK, "-p", self.port, *arguments])
        return process.run(self.space, job, {})

    def kib(self, field: str) -> int:
        return process.status_kib(self.pid, field)

    def cpu_seconds(self) -> float:
        info = self.client("redis-cli", "INFO", "cpu").output.decode()
        return sum(map(float, re.findall(r"used_cpu_(?:sys|user):([\d.]+)", info)))

    def load(self) -> process.Sample:
        seconds, cpu_before = 0.0, self.cpu_seconds()
        for command, count, length in LOAD:
            requests = self.space.scaled(count)
            flags = ["-q", "-c", "8", "-P", "64", "-n", str(requests), "-r", str(2 * requests)]
            outcome = self.client("redis-benchmark", *flags, *command.split(), "x" * length)
            seconds += outcome.sample.seconds
        return process.Sample(seconds, self.cpu_seconds() - cpu_before, self.kib("VmHWM"))

    def delete_most_keys(self) -> None:
        answer = self.client("redis-cli", "EVAL", DELETE_NINE_IN_TEN, 0).output.decode().strip()
        if not answer.isdigit() or int(answer) == 0:
            raise BenchError(f"Redis deleted no keys: {answer}")


@contextlib.contextmanager
def _serving(space: Workspace, contender: Contender) -> Iterator[Server]:
    with socket.create_server((LOOPBACK, 0)) as listener:
        port = listener.getsockname()[1]
    job = Job(["redis-server", "--bind", LOOPBACK, "--port", port, "--save", ""])
    with tempfile.TemporaryDirectory(prefix="roost-bench-") as home:
        log = Path(home, "log")
        with log.open("wb") as output, subprocess.Popen(
            [*contender.launcher, *job.argv()], env=contender.env, cwd=home, stdout=output,
            stderr=output,
        ) as server:
            try:
                # Only its own word shows that the port is its own.
                deadline = time.monotonic() + START_SECONDS
                while "Ready to accept" not in log.read_text():
                    if server.poll() is not None or time.monotonic() > deadline:
                        raise BenchError(f"Redis failed on {contender.name}:\n{log.read_text()}")
                    time.sleep(0.01)
                os.sched_setaffinity(server.pid, process.one_cpu())
                yield Server(space, server.pid, port)
            finally:
                server.kill()


def can_run_redis(space: Workspace, contender: Contender) -> bool:
    """Redis 8 calls jemalloc's mallocx, and crashes if another allocator gets those blocks."""
    server = Path(REDIS.prepare(space).argv()[0])
    needs_it, has_it = (b"mallocx\0" in path.read_bytes() for path in (server, contender.library))
    return has_it or not needs_it or bool(contender.launcher)


def measure_redis(
    space: Workspace, contenders: Sequence[Contender], runs: int
) -> tuple[Result, dict[str, int]]:
    """The load's figures, and by contender the KiB resident a while after the deletion."""
    preloaded = [each.preloaded() for each in contenders]
    for contender in preloaded:
        contender.check_serves(space, REDIS.prepare(space))

    samples: dict[str, list[process.Sample]] = {each.name: [] for each in contenders}
    with contextlib.ExitStack() as running:
        servers = {}
        for order in rounds(preloaded, runs):
            running.close()
            for contender in order:
                servers[contender.name] = running.enter_context(_serving(space, contender))
                samples[contender.name].append(servers[contender.name].load())
        for server in servers.values():
            server.delete_most_keys()
        time.sleep(SETTLE_SECONDS * min(space.scale, 1))
        kept = {name: server.kib("VmRSS") for name, server in servers.items()}
    figures = {name: Figures.of(taken) for name, taken in samples.items()}
    return Result(REDIS.name, REDIS.group, figures), kept
