#!/usr/bin/python3
"""Runs shell commands on an emulated NUMA machine, and prints what they wrote."""

import argparse
import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

HERE = Path(__file__).resolve().parent
KERNEL_PACKAGE = "linux-image-cloud-amd64"
TIMEOUT_SECONDS = 900
FROZEN_SECONDS = 60
MOST_BOOTS = 3
HEARTBEAT = b"~"
END_OF_COMMAND = re.compile(r"^=== exit (\d+)\n", re.MULTILINE)


class GuestError(Exception):
    pass


@dataclass(frozen=True)
class Node:
    cpus: str  # as qemu writes a range; empty for none
    mebibytes: int


@dataclass(frozen=True)
class Machine:
    cpus: str  # qemu's -smp
    nodes: Sequence[Node]
    distances: Sequence[Sequence[int]]  # from each node to the later ones

    def qemu_arguments(self) -> list[str]:
        arguments = ["-smp", self.cpus, "-m", str(sum(node.mebibytes for node in self.nodes))]
        for number, node in enumerate(self.nodes):
            description = f"node,nodeid={number}" + (f",cpus={node.cpus}" if node.cpus else "")
            if node.mebibytes:
                arguments += ["-object", f"memory-backend-ram,id=m{number},size={node.mebibytes}M"]
                description += f",memdev=m{number}"
            arguments += ["-numa", description]
        for source, row in enumerate(self.distances):
            for target, distance in enumerate(row, source + 1):
                arguments += ["-numa", f"dist,src={source},dst={target},val={distance}"]
        return arguments


# CPU n is on node n. No node's neighbours are nearest in the order of their numbers.
FOUR_NODES = Machine(
    "4,sockets=4", [Node(str(cpu), 320) for cpu in range(4)], [[30, 16, 40], [24, 16], [30]]
)

# Node 1 has no memory and is nearest to 2. Node 3 is an empty socket, and node 4 has no CPU.
ODD_NODES = Machine(
    "4,maxcpus=5,sockets=5",
    [Node("0-1", 320), Node("2", 0), Node("3", 320), Node("4", 0), Node("", 320)],
    [[30, 30, 30, 40], [16, 30, 40], [30, 40], [40]],
)


@dataclass(frozen=True)
class Outcome:
    status: int
    output: str  # standard output and error


def _run(*command: str | Path, cwd: Path | None = None, text: str = "") -> str:
    words = [str(word) for word in command]
    try:
        done = subprocess.run(
            words, cwd=cwd, input=text, capture_output=True, text=True, timeout=TIMEOUT_SECONDS
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        raise GuestError(f"{words[0]}: {error}") from error
    if done.returncode:
        raise GuestError(f"{' '.join(words)} failed:\n{done.stderr}")
    return done.stdout


def _fetch_kernel(cache: Path) -> Path:
    """Unpacks Debian's cloud kernel, once, without installing it."""
    kernel = cache / "vmlinuz"
    if not kernel.exists():
        image = re.search(r"linux-image-\d\S+", _run("apt-cache", "depends", KERNEL_PACKAGE))
        if not image:
            raise GuestError(f"apt does not know {KERNEL_PACKAGE}; run apt-get update")
        with tempfile.TemporaryDirectory(dir=cache) as name:
            folder = Path(name)
            _run("apt-get", "download", image[0], cwd=folder)
            _run("dpkg-deb", "--extract", next(folder.glob("*.deb")), folder)
            next(folder.glob("boot/vmlinuz-*")).rename(kernel)
    return kernel


def _locate(name: str) -> Path:
    """Takes a path, the name of a command, or that of a system library."""
    if "/" in name or Path(name).is_file():
        return Path(name).absolute()
    listed = rf"^\s*{re.escape(name)} .*x86-64.* => (.*)$"
    library = re.search(listed, _run("/sbin/ldconfig", "-p"), re.MULTILINE)
    found = library[1] if library else shutil.which(name)
    if not found:
        raise GuestError(f"{name} is not installed; see {HERE / 'packages-slow.txt'}")
    return Path(found)


def _install(root: Path, file: Path) -> None:
    """Puts a file in /bin or /lib, and the libraries that it needs where they are on the host."""
    needs = subprocess.run(["ldd", file], capture_output=True, text=True).stdout
    places = {Path(path): path[1:] for path in re.findall(r"(/\S+) \(0x", needs)}
    places[file] = f"{'lib' if '.so' in file.name else 'bin'}/{file.name}"
    for source, place in places.items():
        (root / place).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(source, root / place)


def _pack(root: Path, files: Iterable[str], commands: Sequence[str]) -> Path:
    # Roost opens libnuma, and glibc opens libgcc, only when they are needed.
    for name in ["busybox", "libnuma.so.1", "libgcc_s.so.1", *files]:
        _install(root, _locate(name))
    shutil.copytree(HERE / "root", root, dirs_exist_ok=True)
    (root / "commands").write_text("".join(f"{command}\n" for command in commands))
    archive = root.with_suffix(".cpio")
    names = "".join(f"{path.relative_to(root)}\n" for path in sorted(root.rglob("*")))
    _run("cpio", "--create", "--format=newc", "--owner=0:0", "-O", archive, cwd=root, text=names)
    return archive


def _stays_alive(command: Sequence[str | Path], console: Path) -> bool:
    """Runs qemu until it ends or time is up. The guest writes to its console now and then whatever
    its commands do, so silence means that the emulator or its kernel has frozen."""
    console.write_text("")
    end = time.monotonic() + TIMEOUT_SECONDS
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, stderr=subprocess.PIPE) as qemu:
        try:
            heard = 0
            while time.monotonic() < end:
                try:
                    errors = qemu.communicate(timeout=FROZEN_SECONDS)[1]
                except subprocess.TimeoutExpired:
                    before, heard = heard, console.read_bytes().count(HEARTBEAT)
                    if heard == before:
                        return False
                else:
                    if qemu.returncode:
                        raise GuestError(f"qemu failed:\n{errors.decode(errors='replace')}")
                    break
            return True
        finally:
            qemu.kill()


def run_commands(
    machine: Machine, cache: Path, files: Iterable[str], commands: Sequence[str]
) -> list[Outcome]:
    """Boots a machine that holds `files`, with no disk and no network, and runs each command."""
    cache.mkdir(parents=True, exist_ok=True)
    kernel = _fetch_kernel(cache.resolve())
    with tempfile.TemporaryDirectory(prefix="roost-guest-") as name:
        console, results = Path(name, "console"), Path(name, "results")
        qemu: list[str | Path] = [
            "qemu-system-x86_64", "-accel", "tcg", "-nic", "none", "-nodefaults", "-no-reboot",
            "-display", "none", "-serial", f"file:{console}", "-serial", f"file:{results}",
            "-kernel", kernel, "-initrd", _pack(Path(name, "root"), files, commands),
            # Balancing would move the very pages whose places we check.
            "-append", "console=ttyS0 quiet panic=-1 numa_balancing=disable",
            *machine.qemu_arguments(),
        ]
        for _ in range(MOST_BOOTS):
            if _stays_alive(qemu, console):
                break
            print(f"the guest froze:\n{console.read_text(errors='replace')[-3000:]}",
                  file=sys.stderr)
        parts = END_OF_COMMAND.split(results.read_text(errors="replace"))
        outcomes = [Outcome(int(status), text) for text, status in zip(parts[::2], parts[1::2])]
        if len(outcomes) < len(commands):
            last_words = parts[-1] + console.read_text(errors="replace")[-3000:]
            raise GuestError(f"the guest stopped in: {commands[len(outcomes)]}\n{last_words}")
        return outcomes


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cache", type=Path, required=True, help="where the kernel is kept")
    parser.add_argument("--file", action="append", default=[], help="a program or library to add")
    parser.add_argument("--odd", action="store_true", help="nodes that lack memory or CPUs")
    parser.add_argument("commands", nargs="+")
    options = parser.parse_args()
    machine = ODD_NODES if options.odd else FOUR_NODES
    outcomes = run_commands(machine, options.cache, options.file, options.commands)
    for command, outcome in zip(options.commands, outcomes):
        if outcome.status:
            raise GuestError(f"{command} ended with status {outcome.status}\n{outcome.output}")
        print(outcome.output, end="")


if __name__ == "__main__":
    try:
        main()
    except GuestError as failure:
        sys.exit(f"guest.py: {failure}")
