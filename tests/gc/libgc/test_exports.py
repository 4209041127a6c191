"""Each library named on the command line exports all that the system's libgc, named first, does."""

import subprocess
import sys
import unittest

ORACLE, *LIBRARIES = sys.argv[1:]
# Stands for libgc's private state, which no installed header describes.
OPAQUE = {"GC_arrays"}


def exports(library):
    """Maps each GC_ symbol to 'function', or to a variable's size, which copy relocations fix."""
    listing = subprocess.check_output(
        ["nm", "--dynamic", "--defined-only", "--format=posix", library], text=True
    )
    rows = [line.split() for line in listing.splitlines() if line.startswith("GC_")]
    return {
        name: "function" if kind in "TWi" else "data" if name in OPAQUE else int(size, 16)
        for name, kind, _, size in rows
    }


class Exports(unittest.TestCase):
    def test_every_symbol_is_exported_with_the_same_shape(self):
        wanted = exports(ORACLE)
        self.assertIn("GC_malloc", wanted)
        wanted.update(GC_set_sp_corrector="function", GC_get_sp_corrector="function")
        self.assertTrue(LIBRARIES)
        for library in LIBRARIES:
            with self.subTest(library=library):
                self.assertEqual(sorted(wanted.items() - exports(library).items()), [])


if __name__ == "__main__":
    unittest.main(argv=sys.argv[:1])
