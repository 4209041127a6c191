"""Programs with an allocator of their own, or linked in other unusual ways, run as on glibc."""

import os
import shlex
import shutil
import struct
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
int posix_memalign(void **b, size_t, size_t n) { *b = aligned_alloc(16, n); return 0; }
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

PLUGIN = """
#include <stdlib.h>
#include <string.h>
void work(void) { free(strdup("from glibc")); free(malloc(100)); }
"""

HOST = """
#include <dlfcn.h>
#include <stdio.h>
int main(int count, char **arguments) {
    if (count > 1)
        ((void (*)(void))dlsym(dlopen(arguments[1], RTLD_NOW | RTLD_DEEPBIND), "work"))();
    puts("done");
}
"""

WRAPPER = """
#define _GNU_SOURCE
#include <dlfcn.h>
#include <stdio.h>
FILE *popen(const char *command, const char *mode) {
    puts("wrapped");
    return ((FILE *(*)(const char *, const char *))dlsym(RTLD_NEXT, "popen"))(command, mode);
}
"""

PIPE = """
#include <stdio.h>
int main(void) { return pclose(popen("exit", "r")); }
"""


def make_dynamic_section_read_only(path):
    image = bytearray(path.read_bytes())
    first, = struct.unpack_from("<Q", image, 32)
    size, count = struct.unpack_from("<HH", image, 54)
    dynamic, readable = 2, 4
    for segment in range(first, first + size * count, size):
        if struct.unpack_from("<I", image, segment) == (dynamic,):
            struct.pack_into("<I", image, segment + 4, readable)
    path.write_bytes(image)


class Linking(unittest.TestCase):
    def compile(self, source, language, *flags):
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        output = Path(folder.name, "output")
        command = [*shlex.split(os.environ["CC"]), "-w", "-fno-builtin", "-o", output,
                   "-x", language, "-", "-x", "none", *flags]
        built = subprocess.run(command, input=source, text=True, capture_output=True)
        if built.returncode != 0:
            self.skipTest(f"needs a compiler that builds with {' '.join(flags)}")
        return output

    def build(self, source, language, *flags):
        self.program = self.compile(source, language, *flags)
        if self.run_with().returncode != 0:
            self.skipTest(f"needs a machine that runs what is built with {' '.join(flags)}")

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

    def test_a_plugin_that_brings_roost_frees_the_blocks_of_its_hosts_glibc(self):
        library = Path(os.environ["LIBRARY"])
        plugin = self.compile(PLUGIN, "c", "-shared", "-fPIC", str(library),
                              f"-Wl,-rpath,{library.parent}")
        self.build(HOST, "c")
        done = self.run_with(plugin)
        self.assertEqual((done.returncode, done.stdout, done.stderr), (0, "done\n", ""))

    def test_a_wrapper_behind_ours_is_called_once(self):
        wrapper = self.compile(WRAPPER, "c", "-shared", "-fPIC")
        self.build(PIPE, "c", str(wrapper))
        self.assert_prints("wrapped\n")

    def test_a_second_copy_of_roost_is_not_taken_for_another_allocator(self):
        self.build(MIMALLOC, "c", "-lmimalloc")
        copy = shutil.copy(os.environ["LIBRARY"], self.program.parent)
        done = self.run_with(LD_PRELOAD=f"{os.environ['LIBRARY']} {copy}")
        self.assertEqual((done.returncode, done.stdout, done.stderr), (0, "mixed\n", ""))

    def test_an_object_may_be_linked_above_where_it_is_loaded_as_some_vdsos_are(self):
        vdso = self.compile("int function(void) { return 0; }", "c", "-shared", "-nostdlib",
                            "-Wl,-Ttext-segment=0xffffffffff700000")
        make_dynamic_section_read_only(vdso)
        self.build(HOST, "c")
        done = self.run_with(LD_PRELOAD=f"{vdso} {os.environ['LIBRARY']}")
        self.assertEqual((done.returncode, done.stdout, done.stderr), (0, "done\n", ""))


if __name__ == "__main__":
    unittest.main()
