"""The tree that `meson install` makes from this build, moved away from its prefix."""

import re
import subprocess
import unittest

from install_case import APP_ON_ROOST, BUILD, SOURCE, InstalledCase, example

STRICT = "-pedantic-errors -Wall -Wextra -Werror"


class Installed(InstalledCase):
    def manual(self, section):
        page = self.prefix / f"share/man/man{section}/roost.{section}"
        self.assertEqual(self.shell(f"groff -man -ww -z -Tutf8 '{page}'"), "")
        return " ".join(self.shell(f"groff -man -Tutf8 -P-cbou '{page}'").split())

    def test_the_command_finds_the_library_of_its_own_tree(self):
        del self.environment["LD_LIBRARY_PATH"]
        maps = self.shell("roost run cat /proc/self/maps")
        self.assertIn(f" {self.libdir}/libroost.so.0\n", maps)

    def test_a_linked_program_needs_only_the_versioned_name(self):
        self.shell("cc app.c -o app $(pkg-config --cflags --libs roost)")
        (self.libdir / "libroost.so").unlink()
        self.assertEqual(self.shell("./app"), APP_ON_ROOST)

    def test_roost_gc_leaves_malloc_alone_and_is_found_ahead_of_the_systems_libgc(self):
        flags = "$(pkg-config --cflags --libs roost-gc)"
        self.assertEqual(self.shell(f"c++ -x c++ app.c -o app {flags} && ./app"),
                         "app: kept, collected, another malloc\n")

    def test_nothing_collides_with_the_systems_libgc(self):
        self.assertEqual([path.name for path in (self.prefix / "include").iterdir()], ["roost"])
        self.assertEqual(list(self.libdir.glob("libgc*")), [])

    def test_cmake_finds_it_through_pkg_config(self):
        (self.folder / "CMakeLists.txt").write_text(example("From CMake", "cmake"))
        self.assertIn(APP_ON_ROOST, self.shell(example("From CMake")))

    def test_headers_compile_alone_as_c_and_cpp(self):
        headers = "gc.h gc_typed.h gc/gc.h gc/gc_typed.h roost.h"
        for compiler in "cc -xc -std=c99", "cc -xc -std=c2x", "c++ -std=c++11", "c++ -std=c++20":
            with self.subTest(compiler):
                self.shell(f"""cd '{self.prefix}/include/roost'
                    {compiler} {STRICT} -fsyntax-only -I. {headers}""")

    def test_roost_remote_serves_c_and_cpp(self):
        if not (self.libdir / "libroost-remote.so").exists():
            self.skipTest("built without MPI")
        (self.folder / "ranks.c").write_text(
            "#include <roost_remote.h>\nint main(void) { roost_remote_close(0); return 0; }\n")
        flags = "$(pkg-config --cflags --libs roost-remote roost)"
        for compiler in "cc -std=c99", "c++ -xc++ -std=c++11":
            self.shell(f"{compiler} {STRICT} ranks.c -o ranks {flags} && ./ranks")

    def test_roost_1_has_every_verb_flag_and_variable_of_the_command(self):
        names = re.findall(r"roost [a-z]+ |--[a-z-]+|ROOST_\w+", self.shell("roost --help"))
        names.remove("--port")  # the example's
        self.assertIn("ROOST_GC", names)
        manual = self.manual(1)
        self.assertEqual([name for name in names if name not in manual], [])

    def test_roost_3_has_every_function_of_our_own_headers(self):
        headers = self.shell(f"cat '{self.prefix}'/include/roost/*.h")
        names = re.findall(r"\b(roost_\w+)\(", headers)
        self.assertIn("roost_get_stats", names)
        manual = self.manual(3)
        self.assertEqual([name for name in names if f"{name}(" not in manual], [])

    def test_the_version_is_the_same_everywhere(self):
        version = subprocess.check_output([BUILD / "roost", "--version"], text=True).split()[1]
        self.assertEqual(self.shell("pkg-config --modversion roost roost-gc"), f"{version}\n" * 2)
        self.assertIn(f"Roost {version} ", self.manual(1))
        self.assertEqual((SOURCE / "debian/changelog").read_text().split()[1], f"({version})")


if __name__ == "__main__":
    unittest.main()
