"""PostgreSQL and MariaDB, with several clients at once, give the same answers on Roost as on glibc.
Each listens on a Unix socket alone."""

import contextlib
import os
import shutil
import subprocess
import tempfile
import unittest
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import comparison
from comparison import BUILD
from runner.workload import Job
from servers import running

SCRIPTS = Path(__file__).resolve().with_name("scripts")
CLIENTS = 3

# PostgreSQL refuses to run as root.
UNPRIVILEGED = ["setpriv", "--reuid=nobody", "--regid=nogroup", "--clear-groups"]
AS_OWNER = UNPRIVILEGED if os.geteuid() == 0 else []


def execute(command, script="", **options):
    done = subprocess.run(Job(command).argv(), input=script, text=True, capture_output=True,
                          timeout=120, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def answers(client):
    done = subprocess.run(Job(client).argv(), input=b"SELECT 1", capture_output=True, timeout=60)
    return done.returncode == 0


@contextlib.contextmanager
def postgresql(env, folder):
    """Yields the command of a client."""
    programs = max(Path("/usr/lib/postgresql").glob("*/bin/postgres")).parent
    execute([*AS_OWNER, programs / "initdb", "--no-sync", "--auth=trust", "--username=test",
             "--encoding=UTF8", "data"], env=env, cwd=folder)
    server = Job([*AS_OWNER, programs / "postgres", "-D", "data", "-F", "-h", "", "-k", folder])
    client = [programs / "psql", "-XAqt", "-vON_ERROR_STOP=1", "-h", folder, "postgres", "test"]
    with running(server, env, folder, lambda: answers(client)):
        yield client


@contextlib.contextmanager
def mariadb(env, folder):
    """Yields the command of a client."""
    (folder / "data/test").mkdir(parents=True)
    socket = f"--socket={folder}/socket"
    server = Job([*AS_OWNER, "/usr/sbin/mariadbd", "--no-defaults", f"--datadir={folder}/data",
                  socket, "--skip-networking", "--skip-grant-tables", "--log-error=errors",
                  "--innodb-log-file-size=16M", "--innodb-flush-log-at-trx-commit=0"])
    for made in folder / "data", folder / "data/test":
        made.chmod(0o777)
    client = ["mariadb", "--no-defaults", socket, "--batch", "--skip-column-names", "test"]
    with running(server, env, folder, lambda: answers(client)):
        yield client


class DatabaseTest(comparison.ComparisonTest):
    def open_folder(self):
        """One that the server's user can reach and write, as it may not the build folder."""
        folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        folder.chmod(0o777)
        return folder

    def session(self, server, env):
        """Each client runs the server's script on a table of its own."""
        script = (SCRIPTS / f"{server.__name__}.sql").read_text()
        scripts = [script.replace("CLIENT", str(number + 1)) for number in range(CLIENTS)]
        with server(env, self.open_folder()) as client, ThreadPoolExecutor(CLIENTS) as clients:
            return list(clients.map(execute, [client] * CLIENTS, scripts))

    def assert_same_answers(self, server):
        with self.not_served_by_roost() as env:
            expected = self.session(server, env)
        self.assertEqual(len(set(expected)), CLIENTS, expected)
        preloaded = {"LD_PRELOAD": shutil.copy(BUILD / "libroost.so", self.open_folder())}
        with self.served_by_roost(preloaded, peak_at_least=16 << 20) as env:
            self.assertEqual(self.session(server, env), expected)

    def test_postgresql(self):
        self.assert_same_answers(postgresql)

    def test_mariadb(self):
        self.assert_same_answers(mariadb)


if __name__ == "__main__":
    unittest.main()
