"""A threaded HTTP service that serves articles as JSON, and caches them both parsed and encoded.

bench/runner/services/web.py has its routes and settings.
"""

import html
import json
import os
import socketserver
import threading
import time
from collections import Counter, OrderedDict
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler
from pathlib import Path

PARAGRAPHS = Path(os.environ["RECORDS"]).read_text().splitlines()
PARAGRAPHS_PER_SECTION = 4

Section = dict[str, object]


@dataclass
class Article:
    sections: list[Section]
    encoded: bytes
    used: float = 0

    def size(self) -> int:
        return 2 * len(self.encoded)  # The sections take about as much again.


class Cache:
    """Drops the least recently used article when it is full, and any that goes unused a while."""

    def __init__(self, capacity: int, lifetime: float) -> None:
        self._room, self._lifetime = capacity, lifetime
        self._articles: OrderedDict[str, Article] = OrderedDict()
        self._lock = threading.Lock()
        threading.Thread(target=self._sweep, daemon=True).start()

    def get(self, key: str) -> Article | None:
        with self._lock:
            return self._articles.get(key)

    def put(self, key: str, article: Article) -> None:
        with self._lock:
            self._remove(key)
            article.used = time.monotonic()
            self._articles[key] = article
            self._room -= article.size()
            while self._room < 0:
                self._remove(next(iter(self._articles)))

    def _remove(self, key: str) -> None:
        if article := self._articles.pop(key, None):
            self._room += article.size()

    def _sweep(self) -> None:
        while True:
            time.sleep(self._lifetime / 4)
            oldest = time.monotonic() - self._lifetime
            with self._lock:
                for key in [key for key, each in self._articles.items() if each.used < oldest]:
                    self._remove(key)


CACHE = Cache(int(os.environ["CACHE_BYTES"]), float(os.environ["CACHE_SECONDS"]))
VIEWS: Counter[str] = Counter()  # of each article, kept for good


def find(number: int, count: int) -> list[Section]:
    texts = [PARAGRAPHS[(number * 31 + row * 7) % len(PARAGRAPHS)] for row in range(count)]
    sections: list[Section] = []
    for start in range(0, count, PARAGRAPHS_PER_SECTION):
        group = texts[start:start + PARAGRAPHS_PER_SECTION]
        words = " ".join(group).split()
        sections.append({
            "heading": " ".join(words[:5]).title(),
            "words": len(words),
            "html": "".join(f"<p>{html.escape(text.capitalize())}.</p>" for text in group),
        })
    return sections


class Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"

    def do_GET(self) -> None:
        _, route, number, count = self.path.split("/")
        article = CACHE.get(self.path)
        if not article:
            sections = find(int(number), int(count))
            article = Article(sections, json.dumps(sections).encode())
        if route == "page":
            VIEWS[self.path] += 1
            CACHE.put(self.path, article)
        self.reply(article.encoded)

    def do_POST(self) -> None:
        text = self.rfile.read(int(self.headers["Content-Length"])).decode()
        self.reply(json.dumps(Counter(text.split()).most_common(50)).encode())

    def reply(self, body: bytes) -> None:
        self.send_response_only(200)
        self.send_header("Content-Type", "application/json")
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)


class Server(socketserver.ThreadingUnixStreamServer):
    daemon_threads = True
    request_queue_size = 128


if __name__ == "__main__":
    Server(os.environ["SOCKET"], Handler).serve_forever()
