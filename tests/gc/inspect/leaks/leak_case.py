"""What the tests of leak reports share."""

import json
import os
import re
from collections import Counter
from pathlib import Path

from command_case import LIBRARY, CommandCase

PROGRAMS = Path(os.environ["TEST_BUILD_DIR"], "tests/gc/inspect/leaks")
SCENES = PROGRAMS / "scenes"
BY_VARIABLE = {"LD_PRELOAD": str(LIBRARY), "ROOST_GC": "leaks"}
# At its usual low addresses, Valgrind takes plain numbers for pointers into large blocks.
VALGRIND = ["valgrind", "--aspace-minaddr=0x200000000", "--undef-value-errors=no", "--vgdb=no",
            "--read-inline-info=no"]


def lost_by_valgrind(log):
    """Adds up the summaries in a log, under the names that Roost's JSON has."""
    lost = Counter(direct_bytes=0, direct_blocks=0, indirect_bytes=0, indirect_blocks=0)
    assert "HEAP SUMMARY" in log, log
    pattern = r"(definitely|indirectly) lost: (\d+) bytes in (\d+) blocks"
    for word, size, blocks in re.findall(pattern, log.replace(",", "")):
        kind = "direct" if word == "definitely" else "indirect"
        lost.update({f"{kind}_bytes": int(size), f"{kind}_blocks": int(blocks)})
    return dict(lost)


def leaked(report):
    return report["leaked_blocks"], report["leaked_bytes"]


def functions(leak):
    return [frame["function"] for frame in leak["stack"]]


class LeakCase(CommandCase):
    def reports(self, *arguments, **variables):
        result = self.roost("leaks", "--leak-format", "json", *arguments, **variables)
        self.assertRegex(result.stderr, r"\A(\{.*\n)+\Z")
        return [json.loads(line) for line in result.stderr.splitlines()]

    def report(self, *arguments, **variables):
        (only,) = self.reports(*arguments, **variables)
        return only
