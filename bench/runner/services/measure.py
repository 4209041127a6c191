"""Tries every service on every contender, and requires the same answers from all."""

import functools
import sys
from collections.abc import Sequence
from typing import Any

from .. import BenchError
from ..contender import Contender
from .record import Phases, Record, Records
from .schedule import Turn, overlap, rotated
from .service import Service
from .trial import run_trial


def _able(service: Service[Any], contenders: Sequence[Contender]) -> list[Contender]:
    adapted = {each.name: service.adapt(each) for each in contenders}
    unable = [name for name, contender in adapted.items() if not contender]
    if unable:
        print(f"This {service.title} cannot run on {', '.join(unable)}.")
    return [contender for contender in adapted.values() if contender]


def check_answers(records: Records) -> None:
    for service, row in records.items():
        groups: dict[int, list[str]] = {}
        for name, runs in row.items():
            for answers in {run.answers for run in runs}:
                groups.setdefault(answers, []).append(name)
        if len(groups) > 1:
            sides = " against ".join(", ".join(names) for names in groups.values())
            raise BenchError(f"{service}: the answers differ: {sides}")


def measure(
    services: Sequence[Service[Any]], contenders: Sequence[Contender], phases: Phases, runs: int
) -> Records:
    able = {service: _able(service, contenders) for service in services}
    # The very first load has no trickles beside it. That goes to a peer, and then they rotate.
    order = [
        (service, contender)
        for run in range(runs)
        for number, service in enumerate(services)
        for contender in rotated(able[service], run + number)
    ]

    def trial(number: int, turn: Turn) -> Record:
        service, contender = order[number]
        print(f"[{number + 1}/{len(order)}] {service.name} on {contender.name}", file=sys.stderr)
        return run_trial(service, contender, phases, turn)

    results = overlap([functools.partial(trial, number) for number in range(len(order))])
    records: Records = {
        service.name: {each.name: [] for each in able[service]}
        for service in services if able[service]
    }
    for (service, contender), record in zip(order, results):
        records[service.name][contender.name].append(record)
    return records
