"""Follows docs/install.md from a clone. What it installs goes to overlays that only it can see."""

import json
import re
import shutil
import subprocess
import unittest

from install_case import APP_ON_ROOST, SOURCE, InstallCase, example

SCRATCH_SYSTEM = [
    "unshare", "--mount", "--propagation=private", "sh", "-ec",
    """mkdir -p layers
    mount -t tmpfs none layers
    for top in etc usr var; do
        mkdir layers/$top layers/$top.work
        mount -t overlay -o lowerdir=/$top,upperdir=layers/$top,workdir=layers/$top.work none /$top
    done
    exec "$@" """,
    "sh",
]


def not_sources(folder, names):
    return [
        name for name in names
        if re.fullmatch(r"\.git|\..*cache|__pycache__", name)
        or (SOURCE / folder / name / "meson-private").exists()
    ]


class FromScratch(InstallCase):
    def setUp(self):
        """The repository is made from the files as they are, committed or not."""
        super().setUp()
        shutil.copytree(SOURCE, self.folder / "origin", symlinks=True, ignore=not_sources)
        self.shell("""cd origin; git init -q; git add .
            git -c user.name=test -c user.email=test@example.invalid commit -qm Sources""")
        self.clone = f"git clone -q 'file://{self.folder}/origin'"

    def install_and_use(self, heading, afterwards=""):
        if subprocess.run([*SCRATCH_SYSTEM, "true"], cwd=self.folder).returncode != 0:
            self.skipTest("only root can lay overlays over the system")
        output = self.shell(f"""
            sudo() {{ "$@"; }}
            cc -O2 origin/docs/examples/leak.c -o leaky
            {self.clone} clone
            cd clone
            {example(heading)}
            cd ..
            {afterwards}
            rm -rf clone origin
            {example("Using it")}
            roost leaks -- ./leaky
            roost run --gc collect --stats json --log stats.json -- ./leaky
            cc app.c -o app $(pkg-config --cflags --libs roost-gc)
            ./app
            man -w 1 roost
            man -w 3 roost""", SCRATCH_SYSTEM)
        self.assertIn(APP_ON_ROOST, output)
        self.assertIn("another malloc", output)
        self.assertEqual(output.count("kept 1024 messages intact"), 3)
        self.assertRegex(output, r"#0 .*\bmain\b")
        stats = json.loads((self.folder / "stats.json").read_text())
        self.assertGreater(stats["reclaimed_bytes"], 200 << 20)
        return output

    def test_source(self):
        self.assertIn("/usr/local/", self.install_and_use("From source").splitlines()[-1])

    def test_package(self):
        output = self.install_and_use("As a Debian package", "cp clone/build/package/* .")
        self.assertEqual(output.splitlines()[-1], "/usr/share/man/man3/roost.3.gz")
        depends = self.shell("dpkg-deb --field roost_*.deb Depends")
        self.assertEqual(re.findall(r"lib[\w.-]+", depends), ["libc6", "libnuma1"])
        if shutil.which("mpicc"):
            self.assertIn("mpi", self.shell("dpkg-deb --field roost-remote_*.deb Depends"))
        self.assertNotIn("libgc ", self.shell("dpkg-deb --info roost_*.deb shlibs"))
        self.assertRegex(self.shell("tar -tf roost-*.tar.xz"), r"(?m)^roost-[\d.]+/meson.build$")

    def test_subproject(self):
        heading = "As a Meson subproject"
        (self.folder / "meson.build").write_text(example(heading, "meson") + """
executable('app-gc', 'app.c', dependencies: dependency('roost-gc'))
test('command', find_program('roost'), args: ['run', 'grep', 'libroost', '/proc/self/maps'])
""")
        self.environment["PKG_CONFIG_LIBDIR"] = str(self.folder)  # hides an installed Roost
        self.shell(f"{self.clone} subprojects/roost")
        self.assertIn(APP_ON_ROOST, self.shell(example(heading)))
        self.assertIn("collected, another malloc", self.shell("build/app-gc"))
        self.assertRegex(self.shell("meson test -C build"), r"Ok: +1 ")


if __name__ == "__main__":
    unittest.main()
