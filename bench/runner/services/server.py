"""One running server: its start and end, the proof of its allocator, and what the kernel counts."""

import contextlib
import os
import signal
import subprocess
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .. import BenchError, process
from ..contender import Contender
from ..workload import SEARCH_PATH
from .service import Service

START_SECONDS = 60


@dataclass(frozen=True)
class Server:
    child: "subprocess.Popen[bytes]"
    address: Path

    def kib(self, field: str) -> int:
        return process.status_kib(self.child.pid, field)

    def cpu_seconds(self) -> float:
        after_name = Path(f"/proc/{self.child.pid}/stat").read_text().rpartition(")")[2].split()
        user, system = map(int, after_name[11:13])
        return (user + system) / os.sysconf("SC_CLK_TCK")

    def has_thread(self, name: str) -> bool:
        for thread in Path(f"/proc/{self.child.pid}/task").iterdir():
            with contextlib.suppress(FileNotFoundError, ProcessLookupError):  # it has just ended
                if (thread / "comm").read_text().strip() == name:
                    return True
        return False

    def fate(self) -> str:
        """How it ended, if it has. A dying server closes its sockets first, hence the wait."""
        try:
            status = self.child.wait(timeout=0.5)
        except subprocess.TimeoutExpired:
            return ""
        cause = signal.strsignal(-status) if status < 0 else f"exit status {status}"
        return f"the server died ({cause})"


def _await_start(server: Server, service: Service[Any]) -> None:
    deadline = time.monotonic() + START_SECONDS
    while server.child.poll() is None and time.monotonic() < deadline:
        with contextlib.suppress(OSError):
            service.connect(server.address).close()
            return
        time.sleep(0.02)
    raise BenchError("the server did not start")


def _check_allocator(server: Server, contender: Contender) -> None:
    if str(contender.library.resolve()) not in Path(f"/proc/{server.child.pid}/maps").read_text():
        raise BenchError(f"the server did not load {contender.library}")
    wants_thread = "background_thread:true" in contender.env.get("MALLOC_CONF", "")
    if wants_thread and not server.has_thread("jemalloc_bg_thd"):
        raise BenchError("jemalloc did not start its background thread")


@contextlib.contextmanager
def serving(service: Service[Any], contender: Contender) -> Iterator[Server]:
    """Any failure meanwhile is reported with the server's fate and its last words."""
    with tempfile.TemporaryDirectory(prefix="roost-bench-") as home:
        address, log = Path(home, "socket"), Path(home, "log")
        job = service.job(address)
        contender.check_serves(service.space, job)
        env = {"PATH": SEARCH_PATH, "HOME": home, "LC_ALL": "C.UTF-8", **job.env, **contender.env}
        with log.open("wb") as output, subprocess.Popen(
            job.argv(), env=env, cwd=home, stdin=subprocess.DEVNULL, stdout=output, stderr=output
        ) as child:
            server = Server(child, address)
            try:
                _await_start(server, service)
                _check_allocator(server, contender)
                yield server
            except (BenchError, OSError) as error:
                problem = f"{service.name} on {contender.name}: {server.fate() or error}"
                raise BenchError(f"{problem}\n{log.read_text(errors='replace')[-2000:]}") from error
            finally:
                child.kill()
