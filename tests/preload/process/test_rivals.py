"""Programs that need an allocator of their own run as they do without Roost."""

import os
import shlex
import subprocess
import tempfile
import unittest
from pathlib import Path

OWN_MALLOC = """
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <new>
extern "C" {
void *__libc_memalign(size_t, size_t);
void __libc_free(void *);
static int live;
void *aligned_alloc(size_t, size_t n) { live++; return (char *)__libc_memalign(64, n + 64) + 64; }
void *malloc(size_t n) { return aligned_alloc(16, n); }
void *calloc(size_t m, size_t n) { return memset(malloc(m * n), 0, m * n); }
void free(void *b) { if (b) live--, __libc_free((char *)b - 64); }
}
struct alignas(64) line { char bytes[64]; };
int main() {
    int before = live;
    char *one = new char, *many = new (std::nothrow) char[100];
    line *aligned = new line;
    int made = live - before;
    delete one, delete[] many, delete aligned;
    free(operator new(10));
    operator delete(malloc(10));
    printf("%d made, %d left\\n", made, live - before);
}
"""

SANITIZED = """
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
int main(int count, char **arguments) {
    char *text = realloc(strdup("checked"), 100), *aligned = aligned_alloc(64, 64);
    puts(text);
    free(aligned);
    free(text);
    return count > 1 ? text[0] : 0;
}
"""

MIMALLOC = """
#include <stdio.h>
#include <stdlib.h>
void *mi_malloc(size_t), mi_free(void *);
int main(void) { mi_free(malloc(100)); free(mi_malloc(100)); puts("mixed"); }
"""


class Rivals(unittest.TestCase):
    def build(self, source, language, *flags):
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.program = Path(folder.name, "program")
        command = [*shlex.split(os.environ["CC"]), "-w", "-fno-builtin", "-o", self.program,
                   "-x", language, "-", "-x", "none", *flags]
        built = subprocess.run(command, input=source, text=True, capture_output=True)
        if built.returncode != 0 or self.run_with().returncode != 0:
            self.skipTest(f"needs a compiler that builds and runs with {' '.join(flags)}")

    def run_with(self, *arguments, **variables):
        return subprocess.run([self.program, *arguments], env=variables, text=True,
                              capture_output=True, timeout=60)

    def on_roost(self, *arguments, **variables):
        return self.run_with(*arguments, LD_PRELOAD=os.environ["LIBRARY"], **variables)

    def assert_prints(self, expected):
        done = self.on_roost()
        self.assertEqual((done.returncode, done.stdout, done.stderr), (0, expected, ""))

    def test_new_and_delete_call_the_programs_own_malloc(self):
        self.build(OWN_MALLOC, "c++", "-std=c++17", "-lstdc++")
        self.assert_prints("3 made, 0 left\n")

    def test_address_sanitizer_still_finds_a_use_after_free(self):
        self.build(SANITIZED, "c", "-fsanitize=address")
        self.assert_prints("checked\n")
        self.assertIn("heap-use-after-free", self.on_roost("misuse").stderr)

    def test_leak_sanitizer_runs(self):
        self.build(SANITIZED, "c", "-fsanitize=leak")
        self.assert_prints("checked\n")

    def test_mimallocs_own_functions_mix_with_the_standard_ones(self):
        self.build(MIMALLOC, "c", "-lmimalloc")
        self.assert_prints("mixed\n")
        self.assertIn("whose blocks Roost cannot see", self.on_roost(ROOST_GC="collect").stderr)


if __name__ == "__main__":
    unittest.main()
