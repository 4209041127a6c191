"""Runs trials so that their busy parts come one at a time, and their quiet parts overlap."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from threading import Event
from typing import TypeVar

Item = TypeVar("Item")


class Abandoned(Exception):
    """Ends a trial because another has failed, or the user has interrupted."""


class Turn:
    """A trial has the machine until it gives way. After that it must stay nearly idle."""

    def __init__(self, abandoned: Event) -> None:
        self._abandoned = abandoned
        self.over = Event()

    def give_way(self) -> None:
        self.over.set()

    def check(self) -> None:
        if self._abandoned.is_set():
            raise Abandoned

    def sleep(self, seconds: float) -> None:
        self._abandoned.wait(seconds)
        self.check()


def rotated(items: Sequence[Item], steps: int) -> Iterator[Item]:
    """The last first, and then one earlier for each step."""
    return (items[(index - steps - 1) % len(items)] for index in range(len(items)))


def overlap(trials: Sequence[Callable[[Turn], Item]]) -> list[Item]:
    """The trials' results, in order. The first failure ends them all, and is raised."""
    abandoned = Event()
    failures: list[Exception] = []

    def attempt(trial: Callable[[Turn], Item], turn: Turn) -> Item:
        try:
            return trial(turn)
        except Exception as failure:
            failures.append(failure)
            abandoned.set()
            raise
        finally:
            turn.give_way()

    with ThreadPoolExecutor(max(len(trials), 1)) as threads:
        try:
            started = []
            for trial in trials:
                turn = Turn(abandoned)
                turn.check()
                started.append(threads.submit(attempt, trial, turn))
                turn.over.wait()
            return [each.result() for each in started]
        except Abandoned:
            raise failures[0]
        finally:
            abandoned.set()
