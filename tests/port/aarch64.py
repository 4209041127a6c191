"""Sets up a cross build for aarch64 whose programs run under qemu-user. It changes nothing outside
its own folder."""

import shutil
import struct
import subprocess
from pathlib import Path

TRIPLET = "aarch64-linux-gnu"
CPU = "neoverse-n1"  # the default has SVE and signed pointers, which are slow to emulate
LARGE_PAGE = 65536
LIBRARIES = [
    "libc6", "libcmocka-dev", "libcmocka0", "libgc-dev", "libgc1", "libgcc-s1", "liblzma5",
    "libnuma-dev", "libnuma1", "libstdc++6", "libunwind8",
]

# The tests execute themselves and each other, so the kernel must hand aarch64 programs to qemu.
# Since Linux 6.7 a user namespace can have its own table of such formats. The tests also edit
# their plugins and run pprof, for which they need the tools for aarch64.
WITH_EMULATOR = [
    "unshare", "--user", "--map-root-user", "--mount", "sh", "-ec",
    f"""mount -t binfmt_misc none /proc/sys/fs/binfmt_misc
    cat /usr/lib/binfmt.d/qemu-aarch64.conf >/proc/sys/fs/binfmt_misc/register
    for tool in addr2line nm objcopy objdump strip; do
        mount --bind /usr/bin/{TRIPLET}-$tool /usr/bin/$tool
    done
    exec "$@" """,
    "sh",
]


def emulator_variables(root):
    """With GLib's slices, qemu 7.2 may hang in the child of a threaded program."""
    return {"QEMU_LD_PREFIX": str(root), "QEMU_CPU": CPU, "G_SLICE": "always-malloc"}


def pad_last_page(loader):
    """The loader allocates from the rest of its last page, which qemu 7.2 takes to end at 4 KiB."""
    image = bytearray(loader.read_bytes())
    table, = struct.unpack_from("<Q", image, 32)
    size, count = struct.unpack_from("<HH", image, 54)
    last_load = max(at for at in range(table, table + size * count, size) if image[at] == 1)
    start, _, _, length = struct.unpack_from("<4Q", image, last_load + 16)
    struct.pack_into("<Q", image, last_load + 40, length + -(start + length) % LARGE_PAGE)
    loader.write_bytes(image)


def fetch_libraries(root):
    """apt keeps its lists in a scratch folder, so the host gains no foreign architecture."""
    state = root.with_suffix(".apt")
    shutil.rmtree(state, ignore_errors=True)
    (state / "lists/partial").mkdir(parents=True)
    (state / "status").touch()
    options = {
        "APT::Architecture": "arm64", "APT::Architectures": "arm64", "Acquire::Languages": "none",
        "APT::Sandbox::User": "root", "Dir::Cache": state, "Dir::State": state,
        "Dir::State::status": state / "status",
    }
    apt = ["apt-get", "-qq", *(f"-o{name}={value}" for name, value in options.items())]
    # A source that lacks arm64 fails the update; the download tells whether that matters.
    subprocess.run([*apt, "update"])
    subprocess.run([*apt, "download", *LIBRARIES], cwd=state, check=True)
    for package in state.glob("*.deb"):
        subprocess.run(["dpkg-deb", "--extract", package, state / "root"], check=True)
    pad_last_page(state / "root/lib/ld-linux-aarch64.so.1")
    (state / "root").rename(root)
    shutil.rmtree(state)


def cross_file(root):
    compile_args = ["-idirafter", f"{root}/usr/include"]
    link_args = [
        f"-L{root}/lib", f"-L{root}/usr/lib/{TRIPLET}",
        "-Wl,--push-state,--no-as-needed,-lemulation,--pop-state",
    ]
    return f"""\
[binaries]
c = '{TRIPLET}-gcc'
cpp = '{TRIPLET}-g++'
ar = '{TRIPLET}-ar'
strip = '{TRIPLET}-strip'
pkgconfig = 'pkg-config'

[properties]
needs_exe_wrapper = false
sys_root = '{root}'
pkg_config_libdir = '{root}/usr/lib/{TRIPLET}/pkgconfig'

[built-in options]
c_args = {compile_args}
cpp_args = {compile_args}
c_link_args = {link_args}
cpp_link_args = {link_args}

[host_machine]
system = 'linux'
cpu_family = 'aarch64'
cpu = 'aarch64'
endian = 'little'
"""


def prepare(root):
    """Fills `root` with what the emulated programs load, and gives Meson's cross file."""
    if not root.exists():
        fetch_libraries(root)
        (root / "cross.ini").write_text(cross_file(root))
    subprocess.run(
        [f"{TRIPLET}-gcc", "-D_GNU_SOURCE", "-O2", "-shared", "-fPIC", "-Wl,-z,now",
         Path(__file__).with_name("emulation.c"), "-o", root / "lib/libemulation.so"],
        check=True,
    )
    return root / "cross.ini"
