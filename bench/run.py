#!/usr/bin/python3
"""Compares Roost with other memory managers, and reports as tables and as JSON."""

import dataclasses
import json
import sys

from runner import BenchError, process, tables
from runner.contender import allocator, empty_library, system_library
from runner.counts import TITLES, count
from runner.malloc_suite import STARTUP
from runner.measure import measure
from runner.peers import able_to_run, release_of
from runner.plan import Plan, parse
from runner.redis import REDIS, can_run_redis, measure_redis
from runner.summary import summarise
from runner.sweep import sweep
from runner.workload import Workload

STARTS_PER_RUN = 60


def compare(plan: Plan, workloads: list[Workload]) -> dict[str, object]:
    names = [contender.name for contender in plan.contenders]
    print(tables.heading(f"Seconds, median of {plan.runs}", names), flush=True)
    results = []
    for workload in workloads:
        contenders = able_to_run(plan.space, workload, plan.contenders, plan.stand_ins)
        results.append(measure(plan.space, workload, contenders, plan.runs, plan.at_once))
        print(tables.time_row(results[-1]), flush=True)

    print(tables.heading(f"Time / {plan.baseline}", names))
    for result in results:
        print(tables.ratio_row(result.workload, result, plan.baseline))
    if len(plan.peers) > 1:
        print(tables.heading("Time / best peer", names))
        for result in results:
            print(tables.best_peer_row(result, plan.peers))
    print(tables.heading("Peak RSS, MiB", names))
    for result in results:
        print(tables.rss_row(result, plan.baseline))
    print(tables.heading("Page faults", names))
    for result in results:
        print(tables.fault_row(result))

    summaries = summarise(results, plan.baseline, plan.peers, plan.huge_peers)
    for group, summary in summaries.items():
        print(tables.summary_rows(group, summary, plan.baseline, bool(plan.huge_peers)))
    ratios = {each.workload: each.ratio("roost", each.fastest(plan.peers)) for each in results}
    return {"results": results, "summaries": summaries, "roost_to_best": ratios}


def compare_counts(plan: Plan, workloads: list[Workload]) -> dict[str, object]:
    counts = {}
    for workload in workloads:
        contenders = able_to_run(plan.space, workload, plan.contenders, plan.stand_ins)
        counts[workload.name] = count(plan.space, workload, contenders)
    for field, title in TITLES.items():
        print(tables.heading(title, (each.name for each in plan.contenders)))
        for name, row in counts.items():
            print(tables.plain_row(name, (getattr(each, field) for each in row.values()), ","))
    return {"counts": counts}


def compare_startup(plan: Plan) -> dict[str, object]:
    """Start-up stays out of the means, and is always set against glibc."""
    contenders = [*plan.contenders, empty_library(plan.space)]
    if all(contender.name != "glibc" for contender in contenders):
        contenders.append(allocator("glibc", system_library("libc.so.6")))
    starts = plan.runs * STARTS_PER_RUN
    result = measure(plan.space, STARTUP, contenders, starts)
    print(tables.heading(f"Milliseconds, median of {starts}", result.figures))
    print(tables.time_row(result, per_second=1000))
    for base in "glibc", "empty":
        print(tables.ratio_row(f"time / {base}", result, base))
    print(tables.heading("Peak RSS, MiB", result.figures))
    print(tables.rss_row(result, "glibc"))
    print(tables.heading("Page faults", result.figures))
    print(tables.fault_row(result))
    return {"startup": result}


def compare_redis(plan: Plan) -> dict[str, object]:
    """Redis stays out of the means too, since the client takes much of the time."""
    able = [each for each in plan.contenders if can_run_redis(plan.space, each)]
    unable = [each.name for each in plan.contenders if each not in able]
    if unable:
        print(f"\nThis Redis needs mallocx, so it cannot run on {', '.join(unable)}.")
    if plan.baseline in unable:
        return {}
    result, kept = measure_redis(plan.space, able, plan.runs)
    print(tables.heading(f"Seconds, median of {plan.runs}", result.figures))
    print(tables.time_row(result))
    print(tables.ratio_row(f"time / {plan.baseline}", result, plan.baseline))
    cpu_seconds = (each.cpu_seconds for each in result.figures.values())
    print(tables.plain_row("the server's CPU time", cpu_seconds, ".3f"))
    print(tables.heading("Peak RSS, MiB", result.figures))
    print(tables.rss_row(result, plan.baseline))
    print(tables.plain_row("after deleting 9 in 10", (kib / 1024 for kib in kept.values()), ".1f"))
    return {"redis": result, "redis_kept_kib": kept}


def check_huge_pages(plan: Plan) -> dict[str, object]:
    """A setting only asks for them, so this shows who gets them."""
    shares = {each.name: each.huge_page_share(plan.space) for each in plan.contenders}
    print(tables.heading("On huge pages", shares))
    print(tables.plain_row("64 MiB of small blocks", shares.values(), ".0%"))
    return {"huge_page_shares": shares}


def describe(plan: Plan) -> dict[str, object]:
    releases = {each.name: release_of(each.library) for each in plan.contenders}
    for each in plan.contenders:
        print(f"{each.name}: {releases[each.name]}")
    return {
        "suite": plan.suite,
        "machine": process.machine(),
        "runs": plan.runs,
        "at_once": plan.at_once,
        "scale": plan.space.scale,
        "baseline": plan.baseline,
        "peers": plan.peers,
        "huge_peers": plan.huge_peers,
        "releases": releases,
        "contenders": {
            each.name: {"library": str(each.library), "env": each.env, "launcher": each.launcher}
            for each in plan.contenders
        },
    }


def main() -> None:
    plan = parse(sys.argv[1:])
    report = describe(plan)
    workloads = [workload for workload in plan.workloads if workload not in (STARTUP, REDIS)]
    if plan.huge_peers:
        report |= check_huge_pages(plan)
    if plan.sweep:
        report |= sweep(plan, plan.sweep)
    elif workloads:
        report |= compare(plan, workloads)
    if plan.counts:
        report |= compare_counts(plan, [each for each in plan.workloads if each != REDIS])
    if STARTUP in plan.workloads:
        report |= compare_startup(plan)
    if REDIS in plan.workloads:
        report |= compare_redis(plan)
    if plan.json:
        plan.json.write_text(json.dumps(report, default=dataclasses.asdict, indent=1) + "\n")


if __name__ == "__main__":
    try:
        main()
    except (BenchError, OSError) as error:
        sys.exit(f"bench: {error}")
    except KeyboardInterrupt:
        sys.exit("bench: interrupted")
