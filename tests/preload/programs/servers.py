"""Starts servers on loopback, and talks to Redis and nginx."""

import contextlib
import gzip
import http.client
import os
import random
import re
import signal
import socket
import subprocess
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from runner import inputs
from runner.workload import Job

LOOPBACK = "127.0.0.1"


def wait_until(condition):
    deadline = time.monotonic() + 30
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError("the server did not get there in time")
        time.sleep(0.02)


def free_port():
    with socket.create_server((LOOPBACK, 0)) as listener:
        return listener.getsockname()[1]


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex((LOOPBACK, port)) == 0


@contextlib.contextmanager
def running(job, env, folder, is_ready):
    """Yields a server's process, which must then shut down cleanly."""
    with subprocess.Popen(job.argv(), env=env, cwd=folder, start_new_session=True) as server:
        try:
            wait_until(lambda: server.poll() is not None or is_ready())
            assert server.poll() is None, "the server did not start"
            yield server
            server.terminate()
            assert server.wait(timeout=30) == 0, "the server did not shut down cleanly"
        finally:
            if server.poll() is None:
                os.killpg(server.pid, signal.SIGKILL)


@contextlib.contextmanager
def redis_server(env, port=None):
    """Yields a function that sends commands to a new server, which must then shut down cleanly."""
    port = port or free_port()

    def ask(*commands):
        client = Job(["redis-cli", "-h", LOOPBACK, "-p", port]).argv()
        script = "\n".join(commands)
        return subprocess.check_output(client, input=script, text=True, timeout=60).strip()

    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder, "log")
        log.touch()
        options = ["--bind", LOOPBACK, "--port", port, "--logfile", log, "--save", ""]
        job = Job(["redis-server", *options, "--enable-debug-command", "local"])
        with running(job, env, folder, lambda: "Ready to" in log.read_text()):
            yield ask


def redis_commands():
    words = inputs.Vocabulary(random.Random(1), 2000)
    for number in range(2000):
        key = words.phrase()
        yield f"APPEND text:{key} '{words.phrase(1, 40)}'"
        yield f"HSET hash:{key} {words.phrase()} '{words.phrase(1, 20)}'"
        yield f"ZADD rank:{number % 3} {number} '{words.phrase(2, 2)}'"
        yield f"RPUSH list:{number % 50} {words.phrase(1, 9)}"
        if number % 500 == 499:
            yield f"UNLINK rank:{number % 3}"  # freed by a background thread


def redis_session(ask):
    """Fills, saves from a forked child and reloads; returns what the server answered."""
    answers = ask(*redis_commands(), "LRANGE list:0 0 -1")
    assert "ERR" not in answers, answers
    digest = ask("DEBUG DIGEST")

    ask("BGSAVE")
    wait_until(lambda: "rdb_bgsave_in_progress:0" in ask("INFO persistence"))
    assert ask("DEBUG RELOAD NOSAVE") == "OK"
    assert ask("DEBUG DIGEST") == digest, "the snapshot lost data"
    return answers, digest


def fetch_pages(port, client, requests):
    pages = []
    connection = http.client.HTTPConnection(LOOPBACK, port, timeout=30)
    for number in range(requests):
        path = ["/page.txt", f"/echo/c{client}?n={number}", "/missing"][number % 3]
        connection.request("GET", "/proxy" * (number % 2) + path, None, {"Accept-Encoding": "gzip"})
        reply = connection.getresponse()
        body = reply.read()
        compressed = reply.getheader("Content-Encoding")
        pages.append((reply.status, gzip.decompress(body) if compressed else body))
    connection.close()
    return pages


def nginx_under_load(env, page, requests=600, launcher=()):
    port = free_port()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        folder.chmod(0o755)
        (folder / "page.txt").write_bytes(page)
        template = Path(__file__).with_name("nginx.conf").read_text()
        (folder / "nginx.conf").write_text(template.replace("ADDRESS", f"{LOOPBACK}:{port}"))
        options = ["-p", folder, "-c", "nginx.conf", "-e", "error.log"]
        job = Job([*launcher, "/usr/sbin/nginx", *options])
        with running(job, env, folder, lambda: is_listening(port)) as master:
            with ThreadPoolExecutor(8) as clients:
                pages = list(clients.map(fetch_pages, [port] * 8, range(8), [requests] * 8))
            master.send_signal(signal.SIGHUP)  # reloads, and replaces the workers
        errors = (folder / "error.log").read_text()
        return pages, re.findall(r".*\[(?:alert|crit|emerg)\].*", errors)
