"""MariaDB under a shop's sales and reports, whose connections close when the load ends."""

import getpass
from collections.abc import Iterator
from pathlib import Path
from random import Random

import pymysql  # type: ignore[import]

from .. import BenchError
from ..workload import Job, Workspace
from .service import REPLY_SECONDS, Service, connect_to

ORDERS = 60_000
ROUNDS = 5  # for each client
SALES_PER_ROUND = 10

SCHEMA = [
    "CREATE TABLE customers (id INT PRIMARY KEY, name VARCHAR(60), city INT)",
    "CREATE TABLE orders (id INT PRIMARY KEY, customer INT, product INT, cents INT,"
    " note VARCHAR(250), KEY (customer))",
    "CREATE TABLE payments (client INT, number INT, cents INT, memo TEXT,"
    " PRIMARY KEY (client, number))",
    "INSERT INTO customers SELECT seq, LEFT(SHA1(seq), 8 + seq % 30), CRC32(seq) % 300"
    " FROM seq_0_to_{customers}",
    "INSERT INTO orders SELECT seq, CRC32(seq) % {customers}, CRC32(-seq) % 5000,"
    " CRC32(seq * 7) % 20000, LEFT(REPEAT(MD5(seq), 8), 20 + CRC32(seq * 3) % 200)"
    " FROM seq_0_to_{orders}",
]

HISTORY = (
    "SELECT name, orders.id, cents, note FROM customers JOIN orders ON customer = customers.id"
    " WHERE customers.id = {customer} ORDER BY cents, orders.id LIMIT 3"
)
PAYMENT = "INSERT INTO payments VALUES ({client}, {number}, {cents}, REPEAT('m', {cents} % 900))"

# A connection's extract lasts until its next report, or until it closes.
REPORT = [
    "CREATE OR REPLACE TEMPORARY TABLE extract ENGINE=MEMORY"
    " SELECT orders.id, name, city, product, cents, note FROM orders"
    " JOIN customers ON customers.id = customer WHERE orders.id BETWEEN {first} AND {last}",
    "SELECT city, COUNT(DISTINCT product), SUM(cents) AS total FROM extract"
    " GROUP BY city ORDER BY total DESC, city LIMIT 10",
    "SELECT id, name FROM extract ORDER BY note, id LIMIT {middle}, 10",
    "SELECT name, MD5(GROUP_CONCAT(note ORDER BY id)) FROM extract"
    " GROUP BY name ORDER BY SUM(cents) DESC, name LIMIT 10",
    "SELECT COUNT(*), SUM(cents), SUM(LENGTH(memo)) FROM payments WHERE client = {client}",
]


class SqlConnection:
    def __init__(self, address: Path) -> None:
        self._sql = pymysql.Connection(
            user="shop", database="shop", autocommit=True, read_timeout=REPLY_SECONDS,
            defer_connect=True,
        )
        try:
            self._sql.connect(connect_to(address))
        except pymysql.Error as error:
            raise ConnectionError(error) from error

    def ask(self, request: str) -> bytes:
        try:
            with self._sql.cursor() as cursor:
                return repr((cursor.execute(request), cursor.fetchall())).encode()
        except pymysql.Error as error:
            raise BenchError(f"{request}: {error}") from error

    def close(self) -> None:
        if self._sql.open:
            self._sql.close()


class MariaDB(Service[str]):
    name = "mariadb"
    title = "MariaDB"
    clients = 48

    def __init__(self, space: Workspace) -> None:
        super().__init__(space)
        self._orders = space.scaled(ORDERS)
        self._customers = space.scaled(ORDERS // 10)

    def job(self, address: Path) -> Job:
        folder = address.parent
        (folder / "data/shop").mkdir(parents=True, exist_ok=True)
        return Job([
            "/usr/sbin/mariadbd", "--no-defaults", f"--user={getpass.getuser()}",
            f"--socket={address}", "--skip-networking", "--skip-grant-tables",
            f"--datadir={folder / 'data'}", f"--tmpdir={folder}",
            "--innodb-flush-log-at-trx-commit=0",  # or the disk would set the pace
        ])

    def connect(self, address: Path) -> SqlConnection:
        return SqlConnection(address)

    def before_load(self) -> list[str]:
        return [each.format(customers=self._customers, orders=self._orders) for each in SCHEMA]

    def load(self, client: int) -> Iterator[str]:
        random = Random(client)
        for turn in range(self.space.scaled(ROUNDS)):
            for number in range(turn * SALES_PER_ROUND, (turn + 1) * SALES_PER_ROUND):
                yield HISTORY.format(customer=random.randrange(self._customers))
                yield PAYMENT.format(client=client, number=number, cents=random.randrange(20000))
            rows = int(self._orders * random.uniform(0.02, 0.25))
            first = random.randrange(self._orders - rows)
            for query in REPORT:
                yield query.format(client=client, first=first, last=first + rows, middle=rows // 2)

    def trickle(self, number: int) -> str:
        return HISTORY.format(customer=Random(number).randrange(self._customers))
