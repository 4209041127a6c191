"""Reports on planted leaks agree with Valgrind's, and with the comments in the programs."""

import re
import unittest
from collections import Counter
from pathlib import Path

from leak_case import PROGRAMS, SCENES, VALGRIND, LeakCase, functions, lost_by_valgrind

SOURCES = {"c": "planted.c", "cpp": "planted.cc"}


def promised(source):
    lines = Path(__file__).with_name(source).read_text().splitlines()
    return {
        (number, kind): Counter(blocks=int(blocks), bytes=int(size))
        for number, line in enumerate(lines, 1)
        for kind, blocks, size in re.findall(r"\b(direct|indirect) (\d+) (\d+)", line)
    }


def by_line(report, source):
    found = {}
    for leak in report["leaks"]:
        line = next(f["line"] for f in leak["stack"] if (f["file"] or "").endswith(source))
        amount = found.setdefault((line, leak["kind"]), Counter())
        amount.update(blocks=leak["blocks"], bytes=leak["bytes"])
    return found


class Planted(LeakCase):
    def test_counts_equal_valgrinds_however_the_program_is_built(self):
        for language in SOURCES:
            for variant in ["debug", "optimised", "stripped"]:
                program = PROGRAMS / f"planted-{language}-{variant}"
                with self.subTest(program.name):
                    expected = lost_by_valgrind(self.execute(*VALGRIND, program).stderr)
                    report = self.report(program)
                    self.assertGreater(expected["indirect_blocks"], 0)
                    self.assertEqual({name: report[name] for name in expected}, expected)

    def test_each_leak_is_put_down_to_its_line(self):
        for language, source in SOURCES.items():
            for variant in ["debug", "optimised"]:
                with self.subTest(language=language, variant=variant):
                    found = by_line(self.report(PROGRAMS / f"planted-{language}-{variant}"), source)
                    expected = promised(source)
                    self.assertEqual({place: found.get(place) for place in expected}, expected)

    def test_no_large_block_lies_where_a_half_overwritten_pointer_would_hide_it(self):
        for mib in ["40", "500"]:
            with self.subTest(mib=mib):
                self.quiet_output(self.roost("leaks", SCENES, "many_large", mib))

    def test_cpp_names_are_demangled(self):
        leaks = self.report(PROGRAMS / "planted-cpp-debug")["leaks"]
        self.assertIn(["shop::Shelf<int>::stock(int)", "main"], [functions(x)[:2] for x in leaks])

    def test_a_stripped_program_gets_module_and_offset_for_every_frame(self):
        program = PROGRAMS / "planted-c-stripped"
        frame = rf"    #\d \({re.escape(str(program))}\+0x[0-9a-f]+\)\n"
        self.assertRegex(
            self.roost("leaks", program).stderr,
            rf"Direct leak of 2400 bytes in 100 blocks, allocated at:\n({frame}){{2}}.*libc",
        )

    def test_direct_leaks_come_first_and_largest_first_with_what_they_hold(self):
        report = self.report(PROGRAMS / "planted-c-debug")
        order = [(x["kind"], -x["bytes"] - x["held_bytes"]) for x in report["leaks"]]
        self.assertEqual(order, sorted(order))
        held = sorted(x["held_bytes"] for x in report["leaks"] if x["held_bytes"])
        self.assertEqual(held, [400, 1200, 2000])


if __name__ == "__main__":
    unittest.main()
