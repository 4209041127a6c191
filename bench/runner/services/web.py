"""The three HTTP services in bench/servers, and the traffic that they all get.

Each holds a file of records. GET /page/ID/COUNT renders that many and caches the result,
GET /list/ID/COUNT gives them as JSON, and POST /upload takes records and sums them up.
"""

import http.client
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from random import Random

from .. import BenchError, inputs
from ..workload import SOURCES, Job, Workspace
from .service import Service, connect_to

SERVERS = SOURCES / "servers"
RECORDS = 4000
ROUTES = {"page": 70, "list": 20, "upload": 10}  # and their shares of the load
CACHE_MIB = 128
CACHE_SECONDS = 10  # for which an entry is kept after its last use


@dataclass(frozen=True)
class HttpRequest:
    path: str
    body: bytes | None = None


class HttpConnection:
    def __init__(self, address: Path) -> None:
        self._http = http.client.HTTPConnection("localhost")
        self._http.auto_open = 0  # It must never fall back on TCP.
        self._address = address
        self._http.sock = connect_to(address)

    def ask(self, request: HttpRequest) -> bytes:
        if not self._http.sock:  # A busy Puma ends connections, to give others a turn.
            self._http.sock = connect_to(self._address)
        try:
            method = "POST" if request.body else "GET"
            self._http.request(method, request.path, request.body, {"Accept-Encoding": "gzip"})
            response = self._http.getresponse()
            body = response.read()
        except http.client.HTTPException as error:
            raise BenchError(f"{request.path}: {error!r}") from error
        if response.status != http.HTTPStatus.OK:
            raise BenchError(f"{request.path}: status {response.status}: {body[:200]!r}")
        return body

    def close(self) -> None:
        self._http.close()


class WebService(Service[HttpRequest]):
    clients = 32
    requests: int
    median_records: int  # in a request

    def __init__(
        self, space: Workspace, file_name: str, generate: Callable[[Random, int], Iterator[str]]
    ) -> None:
        super().__init__(space)
        self._file = space.generated(file_name, generate, RECORDS)
        self._records = self._file.read_bytes().splitlines(keepends=True)

    def settings(self, address: Path) -> dict[str, str]:
        return {
            "SOCKET": str(address),
            "RECORDS": str(self._file),
            "CACHE_BYTES": str(self.space.scaled(CACHE_MIB << 20)),
            "CACHE_SECONDS": str(CACHE_SECONDS * self.space.scale),
        }

    def connect(self, address: Path) -> HttpConnection:
        return HttpConnection(address)

    def load(self, client: int) -> Iterator[HttpRequest]:
        random = Random(client)
        pages = self.space.scaled(2 * self.requests)
        count = self.space.scaled(self.requests // self.clients)
        for route in random.choices(list(ROUTES), list(ROUTES.values()), k=count):
            page = int(pages * random.random() ** 3)  # a few are popular, and most are not
            size = min(int(self.median_records * Random(page).lognormvariate(0, 1)) + 1, RECORDS)
            if route == "upload":
                yield HttpRequest("/upload", b"".join(random.choices(self._records, k=size)))
            else:
                yield HttpRequest(f"/{route}/{page}/{size}")

    def trickle(self, number: int) -> HttpRequest:
        random = Random(number)
        route = random.choice(["page", "list"])
        return HttpRequest(f"/{route}/{random.randrange(100)}/{random.randint(1, 10)}")


class Ruby(WebService):
    name = "ruby"
    title = "Ruby (Puma)"
    requests = 4000
    median_records = 60

    def __init__(self, space: Workspace) -> None:
        super().__init__(space, "orders.json", inputs.orders)

    def job(self, address: Path) -> Job:
        puma = ["-S", "puma", "--environment", "production", "--threads", "16:16"]
        return Job(["ruby", *puma, "--bind", f"unix://{address}", SERVERS / "statements.ru"],
                   self.settings(address))


class Node(WebService):
    name = "node"
    title = "Node"
    requests = 6000
    median_records = 80

    def __init__(self, space: Workspace) -> None:
        super().__init__(space, "orders.json", inputs.orders)

    def job(self, address: Path) -> Job:
        return Job(["node", "--expose-gc", SERVERS / "exports.js"], self.settings(address))


class Python(WebService):
    name = "python"
    title = "Python"
    requests = 12_000
    median_records = 40

    def __init__(self, space: Workspace) -> None:
        super().__init__(space, "prose.txt", inputs.prose)

    def job(self, address: Path) -> Job:
        return Job(["python3", SERVERS / "articles.py"], self.settings(address))
