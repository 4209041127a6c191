"""Takes one service on one contender through its phases, and records its memory."""

import contextlib
import time
import zlib
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from threading import Event, Thread
from typing import Any

from ..contender import Contender
from .record import Phases, Record
from .schedule import Turn
from .server import Server, serving
from .service import Connection, Service

SAMPLE_SECONDS = 0.25
TRICKLE_PER_SECOND = 8


def _converse(connection: Connection[Any], requests: Iterable[Any], turn: Turn) -> int:
    """A checksum of the answers."""
    checksum = 0
    for request in requests:
        turn.check()
        checksum = zlib.crc32(connection.ask(request), checksum)
    return checksum


@contextlib.contextmanager
def _sampling(server: Server) -> Iterator[list[tuple[float, int]]]:
    """Yields a growing list of times and RSS in KiB."""
    samples = [(time.monotonic(), server.kib("VmRSS"))]
    over = Event()

    def sample() -> None:
        with contextlib.suppress(OSError):  # The trial will report the server's death.
            while not over.wait(SAMPLE_SECONDS):
                samples.append((time.monotonic(), server.kib("VmRSS")))

    sampler = Thread(target=sample)
    sampler.start()
    try:
        yield samples
    finally:
        over.set()
        sampler.join()


@dataclass(frozen=True)
class Clients:
    """Each method returns checksums of the answers that it got."""

    service: Service[Any]
    server: Server
    turn: Turn

    def visit(self, requests: Iterable[Any]) -> list[int]:
        with contextlib.closing(self.service.connect(self.server.address)) as connection:
            return [_converse(connection, requests, self.turn)]

    def load(self) -> list[int]:
        count = self.service.clients
        with contextlib.ExitStack() as open_connections, ThreadPoolExecutor(count) as threads:
            talks = []
            for client in range(count):
                connection = self.service.connect(self.server.address)
                open_connections.callback(connection.close)
                talks.append(
                    threads.submit(_converse, connection, self.service.load(client), self.turn)
                )
            checksums = [talk.result() for talk in talks]
        return checksums

    def trickle(self, seconds: float) -> list[int]:
        start, checksums = time.monotonic(), []
        count = max(1, round(seconds * TRICKLE_PER_SECOND))
        for number in range(count):
            checksums += self.visit([self.service.trickle(number)])
            self.turn.sleep(start + seconds * (number + 1) / count - time.monotonic())
        return checksums


def run_trial(service: Service[Any], contender: Contender, phases: Phases, turn: Turn) -> Record:
    with serving(service, contender) as server:
        clients = Clients(service, server, turn)
        answers = clients.visit(service.before_load())
        with _sampling(server) as samples:
            start, cpu_at_start = time.monotonic(), server.cpu_seconds()
            answers += clients.load()
            seconds, cpu_seconds = time.monotonic() - start, server.cpu_seconds() - cpu_at_start
            answers += clients.visit(service.after_load())
            drop = time.monotonic()
            turn.give_way()

            answers += clients.trickle(phases.trickle_seconds)
            after_trickle = server.kib("VmRSS")
            turn.sleep(phases.idle_seconds)
            at_end, peak = server.kib("VmRSS"), server.kib("VmHWM")
        answers += clients.visit([service.trickle(0)])  # It must have survived its idleness.
    return Record(
        load_seconds=seconds,
        load_cpu_seconds=cpu_seconds,
        # The kernel updates its mark only now and then, from counts that lag.
        peak_kib=max(peak, *(kib for _, kib in samples)),
        after_trickle_kib=after_trickle,
        at_end_kib=at_end,
        answers=zlib.crc32(repr(answers).encode()),
        rss_kib=[(round(when - drop, 2), kib) for when, kib in samples],
    )
