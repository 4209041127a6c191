"""What the command's tests share: a scratch folder, a clean environment and ways to check."""

import os
import subprocess
import tempfile
import unittest
from pathlib import Path

COMMAND = Path(os.environ["COMMAND"])
LIBRARY = Path(os.environ["LIBRARY"]).resolve()
EMULATOR = {name: value for name, value in os.environ.items() if name.startswith("QEMU_")}


class CommandCase(unittest.TestCase):
    def setUp(self):
        if self._testMethodName in os.environ.get("TEST_LEAVE_OUT", "").split():
            self.skipTest("left out")
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.folder = Path(folder.name).resolve()

    def execute(self, *arguments, **variables):
        return subprocess.run(
            arguments, env={"PATH": "/usr/bin:/bin", **EMULATOR, **variables}, cwd=self.folder,
            input="input\n", capture_output=True, text=True, errors="replace", timeout=20,
        )

    def roost(self, *arguments, **variables):
        return self.execute(COMMAND, *arguments, **variables)

    def write(self, name, content, mode=0o755):
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        path.chmod(mode)
        return path

    def quiet_output(self, result):
        """The standard output of a run that must have succeeded with nothing to say."""
        self.assertEqual((result.returncode, result.stderr), (0, ""))
        return result.stdout

    def assert_one_line(self, result, status, *phrases):
        self.assertRegex(result.stderr, r"\Aroost: .*\n\Z")
        for phrase in phrases:
            self.assertIn(phrase, result.stderr)
        self.assertEqual(result.returncode, status)
