"""What a service is: a server on a Unix socket, and the requests of each phase."""

import contextlib
import socket
from abc import ABC, abstractmethod
from collections.abc import Iterable
from pathlib import Path
from typing import Generic, Protocol, TypeVar

from ..contender import Contender
from ..workload import Job, Workspace

REPLY_SECONDS = 60

Request = TypeVar("Request")
Asked = TypeVar("Asked", contravariant=True)


def connect_to(path: Path) -> socket.socket:
    with contextlib.ExitStack() as on_failure:
        stream = on_failure.enter_context(socket.socket(socket.AF_UNIX))
        stream.connect(str(path))
        stream.settimeout(REPLY_SECONDS)  # any sooner, and a full backlog would fail the connect
        on_failure.pop_all()
    return stream


class Connection(Protocol[Asked]):
    def ask(self, request: Asked) -> bytes:
        """The answer. Raises OSError or BenchError if there is none, or it reports a failure."""

    def close(self) -> None:
        ...


class Service(ABC, Generic[Request]):
    """No answer may depend on the allocator, the time, or the order in which clients are served."""

    name: str
    title: str
    clients: int  # that are connected throughout the load

    def __init__(self, space: Workspace) -> None:
        self.space = space

    def adapt(self, contender: Contender) -> Contender | None:
        """The contender as this server must be given it, or None if it cannot be."""
        return contender

    @abstractmethod
    def job(self, address: Path) -> Job:
        """The server, which is one process and runs in the folder of its socket."""

    @abstractmethod
    def connect(self, address: Path) -> Connection[Request]:
        ...

    def before_load(self) -> Iterable[Request]:
        return ()

    @abstractmethod
    def load(self, client: int) -> Iterable[Request]:
        ...

    def after_load(self) -> Iterable[Request]:
        return ()

    @abstractmethod
    def trickle(self, number: int) -> Request:
        """A small request."""
