"""What the tests of profiles and of their stacks share."""

import os
from pathlib import Path

from command_case import CommandCase

HOLDER = Path(os.environ["HOLDER"]).resolve()
MIB = 1 << 20


class ProfileCase(CommandCase):
    def profile(self, *arguments, sample="all", **variables):
        return self.quiet_output(
            self.roost("profile", "--profile-sample", sample, "--", *arguments, **variables))

    def files(self, ending):
        """Those of each process whose names end so, straight after the process id."""
        found = self.folder.glob(f"*.{ending}")
        return sorted(f for f in found if f.name[:-len(ending) - 1].split(".")[-1].isdigit()
                      and f.name.count(".") == ending.count(".") + 2)

    def stacks(self, path=None):
        """The frames and bytes on each line of a folded file, by default the only last one."""
        [path] = [path] if path else self.files("folded")
        lines = [line.rsplit(" ", 1) for line in path.read_text("utf-8").splitlines()]
        return [(frames.split(";"), int(size)) for frames, size in lines]

    def held_by(self, function, path=None):
        return sum(size for frames, size in self.stacks(path) if function in frames)

    def pprof(self, path, *flags):
        """The cumulative figure of each row that jeprof prints."""
        result = self.execute("jeprof", "--text", "--show_bytes", *flags, HOLDER, path)
        self.assertEqual(result.returncode, 0, result.stderr)
        rows = [line.split() for line in result.stdout.splitlines()[1:]]
        return {" ".join(row[5:]).removesuffix(" (inline)"): int(row[3]) for row in rows}
