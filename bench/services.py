#!/usr/bin/python3
"""Takes real services through a load, a drop to a trickle, and idleness, on Roost and on other
allocators, and reports their memory and throughput."""

import argparse
import dataclasses
import json
import signal
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from runner import BenchError, process
from runner.contender import Contender, allocator, system_library
from runner.options import add_common_options, known_names, output_file, with_settings
from runner.services.mariadb import MariaDB
from runner.services.measure import check_answers, measure
from runner.services.plot import RssPlot
from runner.services.record import Phases
from runner.services.redis import Redis
from runner.services.service import Service
from runner.services.summary import summarise
from runner.services.web import Node, Python, Ruby
from runner.suites import SUITES
from runner.workload import Workspace

TRICKLE_SECONDS = 30
IDLE_SECONDS = 12  # jemalloc gives memory back over ten

SERVICES: dict[str, Callable[[Workspace], Service[Any]]] = {
    "redis": Redis, "ruby": Ruby, "node": Node, "mariadb": MariaDB, "python": Python,
}
RIVALS = ["roost+thread", "glibc", "jemalloc", "jemalloc+thread", "mimalloc"]
BACKGROUND_THREADS = {
    "roost+thread": {"ROOST_BACKGROUND": "on"},
    "jemalloc+thread": {"MALLOC_CONF": "background_thread:true"},
}


def parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__,
        epilog=f"The workloads are {', '.join(SERVICES)}. --peers chooses from "
        f"{', '.join(RIVALS)}, or takes none. --scale also shortens the phases.",
    )
    add_common_options(parser, runs=1)
    parser.add_argument("--plot", type=output_file, metavar="FILE", help="plot RSS over time")
    return parser.parse_args()


def choose_contenders(options: argparse.Namespace) -> tuple[list[Contender], list[str]]:
    """All of them, with Roost first, and the names of the peers among them."""
    suite = SUITES["malloc"]
    paths = {"roost": options.build / suite.roost} | {name: Path(at) for name, at in options.lib}
    chosen = known_names(options.peers or RIVALS, "peer", [*RIVALS, *paths, "none"])
    rivals = [name for name in chosen if name != "none"]

    def enter(name: str) -> Contender:
        family = name.removesuffix("+thread")
        library = paths.get(name) or paths.get(family) or system_library(suite.peers[family])
        return allocator(name, library).with_env(BACKGROUND_THREADS.get(name, {}))

    names = [*(name for name in paths if name not in rivals), *rivals]
    contenders = with_settings({name: enter(name) for name in names}, options.env)
    return contenders, [name for name in rivals if name not in ("roost", "roost+thread")]


def main() -> None:
    options = parse()
    space = Workspace(options.build.resolve(), options.scale)
    chosen = known_names(options.only or list(SERVICES), "service", list(SERVICES))
    contenders, peers = choose_contenders(options)
    names = [each.name for each in contenders]
    plot = RssPlot(options.plot) if options.plot else None
    phases = Phases(TRICKLE_SECONDS * space.scale, IDLE_SECONDS * space.scale)
    services = [SERVICES[name](space) for name in chosen]

    records = measure(services, contenders, phases, options.runs)
    check_answers(records)
    summary = summarise(records, peers)
    for table in summary:
        print(table.text(names))
    if options.json:
        report = {
            "machine": process.machine(),
            "scale": space.scale,
            "phases": phases,
            "peers": peers,
            "contenders": {
                each.name: {"library": str(each.library), "env": each.env} for each in contenders
            },
            "tables": {table.title: table.rows for table in summary},
            "records": records,
        }
        options.json.write_text(json.dumps(report, default=dataclasses.asdict) + "\n")
    if plot:
        plot.draw(records, {each.name: each.title for each in services}, names, phases)


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that no server is left behind
    try:
        main()
    except (BenchError, OSError) as error:
        sys.exit(f"bench: {error}")
    except KeyboardInterrupt:
        sys.exit("bench: interrupted")
