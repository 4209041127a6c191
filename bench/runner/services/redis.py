"""Redis as a store of sessions, pages, profiles and feeds, which then loses nine keys in ten."""

from collections.abc import Iterator
from pathlib import Path
from random import Random

from .. import BenchError
from ..contender import Contender
from ..redis import can_run_redis
from ..workload import Job, Workspace
from .service import Service, connect_to

USERS = 160_000
PIPELINES = 48_000
PIPELINE_LENGTH = 64
KINDS = ["session", "page", "user", "feed"]  # of key; a user has one of each

# A command, its share of the load, and the median length of its value.
COMMANDS = [
    ("GET session:%07d", 25, 0),
    ("SET session:%07d {value}", 15, 120),
    ("GET page:%07d", 12, 0),
    ("SET page:%07d {value}", 5, 1000),
    ("APPEND page:%07d {value}", 2, 200),
    ("HGET user:%07d field{field}", 15, 0),
    ("HSET user:%07d field{field} {value}", 12, 16),
    ("LRANGE feed:%07d 0 4", 6, 0),
    ("LPUSH feed:%07d {value}", 6, 100),
    ("RPOP feed:%07d", 2, 0),
]

LAST_COMMAND, LAST_REPLY = b"PING\r\n", b"+PONG\r\n"


def _encode(command: str) -> bytes:
    """In Redis's protocol, leaving each %07d to be filled in with a user's number."""
    words = command.split()
    fields = (f"${len(word.replace('%07d', '0' * 7))}\r\n{word}\r\n" for word in words)
    return f"*{len(words)}\r\n{''.join(fields)}".encode()


def _pipeline(random: Random) -> bytes:
    shares = [share for _, share, _ in COMMANDS]
    encoded = []
    for command, _, median in random.choices(COMMANDS, shares, k=PIPELINE_LENGTH):
        value = random.randbytes(1 + int(median * random.lognormvariate(0, 0.7) / 2)).hex()
        encoded.append(_encode(command.format(value=value, field=random.randrange(8))))
    return b"".join(encoded)


class RedisConnection:
    def __init__(self, path: Path) -> None:
        self._socket = connect_to(path)

    def ask(self, request: bytes) -> bytes:
        """Replies are not parsed, or the client would be slower than the server."""
        self._socket.sendall(request + LAST_COMMAND)
        replies = b""
        while not replies.endswith(LAST_REPLY):
            more = self._socket.recv(1 << 16)
            if not more:
                raise ConnectionError("the server closed the connection")
            replies += more
        if replies.startswith(b"-") or b"\n-" in replies:
            raise BenchError(f"an error in reply: {replies[replies.index(b'-'):][:200]!r}")
        return replies

    def close(self) -> None:
        self._socket.close()


class Redis(Service[bytes]):
    name = "redis"
    title = "Redis"
    clients = 32

    def __init__(self, space: Workspace) -> None:
        super().__init__(space)
        self._users = max(space.scaled(USERS), self.clients)
        random = Random(1)
        self._pipelines = [_pipeline(random) for _ in range(space.scaled(1000))]

    def adapt(self, contender: Contender) -> Contender | None:
        """Debian's Redis is linked with jemalloc, so even the C library has to be preloaded."""
        return contender.preloaded() if can_run_redis(self.space, contender) else None

    def job(self, address: Path) -> Job:
        return Job(["redis-server", "--port", 0, "--unixsocket", address, "--save", ""])

    def connect(self, address: Path) -> RedisConnection:
        return RedisConnection(address)

    def load(self, client: int) -> Iterator[bytes]:
        random = Random(client)
        own_users = range(client, self._users, self.clients)
        for _ in range(self.space.scaled(PIPELINES // self.clients)):
            users = random.choices(own_users, k=PIPELINE_LENGTH)
            yield random.choice(self._pipelines) % tuple(users)

    def after_load(self) -> Iterator[bytes]:
        """Keys were made in random order, so those that remain are scattered."""
        leaving = [user for user in range(self._users) if user % 10]
        for start in range(0, len(leaving), 100):
            keys = (f"{kind}:{user:07}" for user in leaving[start:start + 100] for kind in KINDS)
            yield _encode(f"DEL {' '.join(keys)}")

    def trickle(self, number: int) -> bytes:
        user = Random(number).randrange(0, self._users, 10)
        visit = ["GET session:%07d", "GET page:%07d", f"SET session:%07d {'s' * 120}"]
        return b"".join(_encode(command) % user for command in visit)
