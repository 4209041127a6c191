"""Each library exports exactly what the lists in symbols/ say: programs may be using any of it.

Usage: test_symbols.py LIBRARY..."""

import subprocess
import sys
import unittest
from pathlib import Path

LISTS = Path(__file__).resolve().with_name("symbols")
CONTENTS = {
    "libgc.so.1": ["collector.txt"],
    "libroost.so.0": ["collector.txt", "peers.txt", "preload.txt"],
    "libroost-remote.so.0": ["remote.txt"],
}
LIBRARIES = {Path(path).name: path for path in sys.argv[1:]}


def exported(name):
    listing = subprocess.check_output(
        ["nm", "--dynamic", "--defined-only", "--format=posix", LIBRARIES[name]], text=True)
    return {line.split()[0] for line in listing.splitlines()}


def complaints(name):
    found, listed = exported(name), set()
    for file in CONTENTS[name]:
        symbols = set((LISTS / file).read_text().split())
        listed |= symbols
        for symbol in sorted(symbols - found):
            yield f"{name} has lost {symbol}, which programs may use: export it again"
    for symbol in sorted(found - listed):
        file = "collector.txt" if symbol in exported("libgc.so.1") else CONTENTS[name][-1]
        yield (f"{name} exports {symbol}: hide it or, if it is public for good, add the line "
               f"{symbol} to tests/install/symbols/{file}")


class Symbols(unittest.TestCase):
    def test_no_symbol_is_lost_or_unlisted(self):
        self.assertIn("libroost.so.0", LIBRARIES)
        found = [complaint for name in LIBRARIES for complaint in complaints(name)]
        self.assertFalse(bool(found), "\n" + "\n".join(found))


if __name__ == "__main__":
    unittest.main(argv=sys.argv[:1])
