"""Seeded generators of the workloads' input files. Each yields lines."""

import itertools
import json
from collections.abc import Iterator
from random import Random


class Vocabulary:
    """Made-up words, drawn with Zipf's frequencies like those of a real language."""

    def __init__(self, random: Random, size: int) -> None:
        syllables = [first + second for first in "bdfgklmnprstvz" for second in "aeiou"]
        self._random = random
        self._words = [
            "".join(random.choices(syllables, k=random.randint(1, 5))) for _ in range(size)
        ]
        self._weights = list(itertools.accumulate(1 / rank for rank in range(1, size + 1)))

    def phrase(self, least: int = 1, most: int = 1) -> str:
        length = self._random.randint(least, most)
        return " ".join(self._random.choices(self._words, cum_weights=self._weights, k=length))


def prose(random: Random, paragraphs: int) -> Iterator[str]:
    words = Vocabulary(random, 4 * paragraphs)
    for _ in range(paragraphs):
        yield words.phrase(10, 90)


def orders(random: Random, count: int) -> Iterator[str]:
    """A shop's orders, one JSON object to a line."""
    words, names, cities = (Vocabulary(random, size) for size in (count, count, 300))
    for number in range(count):
        items = [
            {
                "product": words.phrase(),
                "price": random.randint(50, 20000),
                "quantity": random.randint(1, 9),
            }
            for _ in range(random.randint(1, 6))
        ]
        customer = {"name": names.phrase(), "city": cities.phrase()}
        yield json.dumps(
            {"id": number, "customer": customer, "items": items, "note": words.phrase(3, 25)}
        )


def web_page(random: Random, sections: int) -> Iterator[str]:
    """A long manual in HTML, with links, lists and tables."""
    words = Vocabulary(random, 5000)

    def marked_up() -> str:
        link = f'<a href="{words.phrase()}.html">{words.phrase(1, 3)}</a>'
        return f"{words.phrase(1, 6)} {link} &amp; <em>{words.phrase(1, 3)}</em>"

    def several(tag: str, count: int) -> str:
        return "".join(f"<{tag}>{marked_up()}</{tag}>" for _ in range(count))

    yield "<!DOCTYPE html><html><head><title>Manual</title></head><body>"
    for _ in range(sections):
        yield f"<h2>{words.phrase(2, 5)}</h2><p>{words.phrase(40, 120)} {marked_up()}</p>"
        yield f"<ul>{several('li', random.randint(2, 6))}</ul><table border=1>"
        columns = random.randint(2, 4)
        for _ in range(random.randint(2, 8)):
            yield f"<tr>{several('td', columns)}</tr>"
        yield "</table>"
    yield "</body></html>"


def _schedule_query(random: Random) -> Iterator[str]:
    """Can jobs that each visit every machine in their own order all meet a deadline?"""
    jobs, machines = 6, 5
    tasks: list[list[tuple[str, str]]] = [[] for _ in range(machines)]
    deadline = random.randint(35, 55)
    for job in range(jobs):
        ready = "0"
        for machine in random.sample(range(machines), machines):
            start = f"start_{job}_{machine}"
            yield f"(declare-const {start} Int) (assert (>= {start} {ready}))"
            ready = f"(+ {start} {random.randint(1, 9)})"
            tasks[machine].append((start, ready))
        yield f"(assert (<= {ready} {deadline}))"
    for queue in tasks:
        for (start, end), (other_start, other_end) in itertools.combinations(queue, 2):
            yield f"(assert (or (<= {end} {other_start}) (<= {other_end} {start})))"


def _path_query(random: Random) -> Iterator[str]:
    """Is there an input that takes a given path through straight-line machine arithmetic?"""
    inputs, length = 4, 24
    for number in range(inputs):
        yield f"(declare-const v{number} (_ BitVec 16))"
    for number in range(inputs, length):
        operator = random.choice(["bvadd", "bvsub", "bvxor", "bvand", "bvor", "bvlshr"])
        left, right = random.sample(range(number), 2)
        yield f"(define-const v{number} (_ BitVec 16) ({operator} v{left} v{right}))"
        if number % 4 == 0:
            yield f"(assert ({random.choice(['bvult', 'bvuge'])} v{number} v{left}))"


def solver_queries(random: Random, count: int) -> Iterator[str]:
    """An SMT-LIB session of many modest queries, as planners and program checkers pose."""
    for number in range(count):
        yield "(push)"
        yield from _path_query(random) if number % 2 else _schedule_query(random)
        yield "(check-sat) (pop)"


def cpp_source(random: Random, records: int) -> Iterator[str]:
    """A translation unit that puts several record types through the standard containers."""
    for header in ("algorithm", "map", "memory", "string", "vector"):
        yield f"#include <{header}>"
    for number in range(records):
        key = random.choice(["int", "double", "std::string"])
        yield f"""
struct Record{number} {{
    {key} key;
    std::string label;
    std::vector<std::shared_ptr<Record{number}>> parts;
}};

auto group{number}(std::vector<Record{number}> records)
{{
    std::sort(records.begin(), records.end(),
              [](const auto &a, const auto &b) {{ return a.label < b.label; }});
    std::map<{key}, std::vector<std::string>> groups;
    for (const auto &record : records)
        groups[record.key].push_back(record.label + std::to_string(record.parts.size()));
    return groups;
}}"""


def history(random: Random, commits: int) -> Iterator[str]:
    """A stream for `git fast-import`, in which each commit edits a few lines of a few files."""
    words = Vocabulary(random, 5000)
    files = {
        f"{words.phrase()}/{number}.txt": [
            words.phrase(1, 12) for _ in range(random.randint(20, 600))
        ]
        for number in range(100)
    }
    for number in range(commits):
        yield f"commit refs/heads/main\ncommitter Bench <bench@invalid> {number} +0000"
        yield f"data <<END\n{words.phrase(3, 9)}\nEND"
        for name in random.sample(list(files), 3):
            lines = files[name]
            for _ in range(random.randint(1, 5)):
                at = random.randrange(len(lines))
                lines[at:at + random.randint(0, 1)] = [words.phrase(1, 12)]
            yield "\n".join([f"M 644 inline {name}", "data <<END", *lines, "END"])
