"""The workloads that compare implementations of malloc."""

import os
from dataclasses import replace
from pathlib import Path

from . import inputs, process
from .workload import SOURCES, Job, Workload, Workspace, c_workload

SCRIPTS = SOURCES / "programs"

# An even number, for producers and consumers. Every thread does the same work, however many run.
THREADS = min(max(len(os.sched_getaffinity(0)) // 2 * 2, 2), 8)


def _python(space: Workspace) -> Job:
    orders = space.generated("orders.json", inputs.orders, 20_000)
    env = {"PYTHONMALLOC": "malloc", "PYTHONHASHSEED": "1"}
    return Job(["python3", SCRIPTS / "orders.py", orders], env)


def _lua(space: Workspace) -> Job:
    prose = space.generated("prose.txt", inputs.prose, 6_000)
    return Job(["lua5.4", SCRIPTS / "concordance.lua", prose])


def _jq(space: Workspace) -> Job:
    orders = space.generated("orders.json", inputs.orders, 10_000)
    return Job(["jq", "--null-input", "--from-file", SCRIPTS / "sales.jq", orders])


def _sqlite(space: Workspace) -> Job:
    orders = space.generated("orders.json", inputs.orders, 30_000)
    load = ["CREATE TABLE raw (line TEXT)", ".mode tabs", f".import '{orders}' raw"]
    return Job(["sqlite3", "-bail", ":memory:", *load, f".read '{SCRIPTS / 'shop.sql'}'"])


def _z3(space: Workspace) -> Job:
    return Job(["z3", space.generated("queries.smt2", inputs.solver_queries, 200)])


def _compile(space: Workspace) -> Job:
    source = space.generated("records.cpp", inputs.cpp_source, 2)
    return Job(["g++", "-std=c++17", "-O2", "-S", "-o", "-", source])


def _perl(space: Workspace) -> Job:
    prose = space.generated("prose.txt", inputs.prose, 12_000)
    return Job(["perl", SCRIPTS / "phrases.pl", prose], {"PERL_HASH_SEED": "1"})


def _ruby(space: Workspace) -> Job:
    orders = space.generated("orders.json", inputs.orders, 10_000)
    return Job(["ruby", "--disable-gems", SCRIPTS / "statements.rb", orders])


def _xslt(space: Workspace) -> Job:
    page = space.generated("manual.html", inputs.web_page, 1_200)
    return Job(["xsltproc", "--nonet", "--html", SCRIPTS / "contents.xsl", page])


def _git(space: Workspace) -> Job:
    stream = space.generated("history.txt", inputs.history, 500)

    def load(repository: Path) -> None:
        script = 'git init --quiet --bare "$1" && git -C "$1" fast-import --quiet < "$2"'
        process.run(space, Job(["sh", "-c", script, "sh", repository, stream]), {})

    repository = space.cached("history.git", stream.name, load)
    return Job(["git", "--git-dir", repository, "log", "--patch", "--stat", "--word-diff", "main"])


def _format(space: Workspace) -> Job:
    source = space.generated("records.cpp", inputs.cpp_source, 400)
    return Job(["clang-format", "--style=LLVM", source])


def _cppcheck(space: Workspace) -> Job:
    source = space.generated("records.cpp", inputs.cpp_source, 120)
    return Job(["cppcheck", "--enable=style", "--output-file=/dev/stdout", source])


def _cmake(space: Workspace) -> Job:
    prose = space.generated("prose.txt", inputs.prose, 2_000)
    return Job(["cmake", f"-DTEXT={prose}", "-P", SCRIPTS / "glossary.cmake"])


def _bash(space: Workspace) -> Job:
    prose = space.generated("prose.txt", inputs.prose, 1_200)
    return Job(["bash", SCRIPTS / "spellings.sh", prose])


def _on_one_thread(*workloads: Workload) -> list[Workload]:
    return [replace(each, one_thread=True) for each in workloads]


PROGRAMS = _on_one_thread(
    Workload("python", "programs", _python),
    Workload("lua", "programs", _lua),
    Workload("jq", "programs", _jq),
    Workload("sqlite", "programs", _sqlite),
    Workload("z3", "programs", _z3),
    Workload("compile", "programs", _compile),
    Workload("perl", "programs", _perl),
)

TOOLS = _on_one_thread(
    Workload("ruby", "tools", _ruby),
    Workload("xslt", "tools", _xslt),
    Workload("git", "tools", _git),
    Workload("format", "tools", _format),
)

# Never profiled or tuned on, to show how Roost does on programs that did not shape it.
UNSEEN = _on_one_thread(
    Workload("cppcheck", "unseen", _cppcheck),
    Workload("cmake", "unseen", _cmake),
    Workload("bash", "unseen", _bash),
)

PATTERNS = [
    *_on_one_thread(
        c_workload("mixed_sizes", "patterns", 12_000_000),
        c_workload("phases", "patterns", 24),
        c_workload("large_buffers", "patterns", 300),
        c_workload("realloc_growth", "patterns", 3_000_000),
        c_workload("survivors", "patterns", 64),
        c_workload("aligned_zeroed", "patterns", 4_000_000),
        c_workload("batches", "patterns", 100_000),
        c_workload("bignums", "patterns", 80_000),
        c_workload("whole_phases", "patterns", 24),
        c_workload("zeroed_records", "patterns", 600_000),
    ),
    c_workload("shared_churn", "patterns", 4_000_000, THREADS),
    c_workload("producer_consumer", "patterns", 10_000, THREADS),
    c_workload("server", "patterns", 120, THREADS),
    c_workload("false_sharing", "patterns", 450_000, THREADS),
    c_workload("short_threads", "patterns", 300, THREADS),
]

STARTUP = Workload(
    "startup", "startup", lambda space: Job([space.built("trivial")]), one_thread=True
)
