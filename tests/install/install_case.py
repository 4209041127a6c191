"""What the tests of installing share: a scratch folder, and the examples in docs/install.md."""

import os
import re
import shutil
import subprocess
import tempfile
import unittest
from pathlib import Path

SOURCE = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ["TEST_BUILD_DIR"])
APP = Path(__file__).with_name("app.c")
APP_ON_ROOST = "app: kept, collected, Roost's malloc\n"


def example(heading, language="sh"):
    section = (SOURCE / "docs/install.md").read_text().split(f"\n## {heading}\n")[1]
    return re.search(rf"^```{language}\n(.*?)^```", section, re.DOTALL | re.MULTILINE)[1]


class InstallCase(unittest.TestCase):
    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        shutil.copy(APP, self.folder)
        # Meson points the loader at the build folder, which would hide a broken installation.
        self.environment = {"PATH": os.environ["PATH"], "HOME": self.folder, "LC_ALL": "C.UTF-8"}

    def shell(self, script, launcher=()):
        """Gives all that the commands print; each of them must succeed."""
        done = subprocess.run(
            [*launcher, "bash", "-euc", script], cwd=self.folder, env=self.environment, text=True,
            stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT,
        )
        self.assertEqual(done.returncode, 0, f"{script}\n{done.stdout[-6000:]}")
        return done.stdout


class InstalledCase(InstallCase):
    """Its commands find the tree that `meson install` makes of this build, off its prefix."""

    def setUp(self):
        super().setUp()
        root = self.folder / "root"
        self.shell(f"meson install --no-rebuild -C '{BUILD}' --destdir '{root}'")
        self.prefix = root / os.environ["PREFIX"].lstrip("/")
        self.libdir = self.prefix / os.environ["LIBDIR"]
        # A sysroot would not move a run path, and would move MPI's folders.
        self.shell(f"sed -i 's|^prefix=.*|prefix={self.prefix}|' '{self.libdir}'/pkgconfig/*.pc")
        self.environment |= {
            "PATH": f"{self.prefix}/bin:{os.environ['PATH']}",
            "PKG_CONFIG_PATH": f"{self.libdir}/pkgconfig",
            "LD_LIBRARY_PATH": str(self.libdir),
        }
