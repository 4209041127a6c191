"""Fuzzes each parser with libFuzzer, under ASan and UBSan."""

import argparse
import re
import subprocess
import sys
from pathlib import Path

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
SOURCES = [*sorted(ROOT.glob("alloc/sys/*.c")), ROOT / "gc/inspect/suppress.c"]
COMPILE = [
    "clang", "-std=gnu11", "-D_GNU_SOURCE", f"-I{ROOT}", "-g", "-O1", "-fno-sanitize-recover=all",
    "-fsanitize=fuzzer,address,undefined,float-cast-overflow",
]


def settings_seeds():
    """Every name and value that the manual quotes."""
    words = re.findall(r"`([^`\n]+)`", (ROOT / "docs/settings.md").read_text())
    return [(f"{word}=1" if word.startswith("ROOST_") else word).encode() for word in words]


def suppressions_seeds():
    text = "# known\r\nleak:^parse_*_list$\n LEAK : cache # why\nleak:{lambda()#1}\nrace:x\n"
    return [b"parse_a_list\n" + text.encode(form) for form in ("utf-8", "utf-8-sig", "utf-16")]


def fuzz(name, seeds, folder, limits):
    corpus = folder / f"{name}-corpus"
    corpus.mkdir(parents=True, exist_ok=True)
    for number, seed in enumerate(seeds):
        (corpus / f"seed-{number}").write_bytes(seed)
    program = folder / name
    subprocess.run([*COMPILE, HERE / f"{name}_fuzz.c", *SOURCES, "-o", program], check=True)
    # ASan's fixed layout collides with the addresses that newer kernels randomise to.
    return subprocess.run(
        ["setarch", "-R", program, *limits, "-max_len=5000", "-timeout=10", "-close_fd_mask=2",
         "-verbosity=0", "-print_funcs=0", "-print_final_stats=1", f"-artifact_prefix={program}-",
         corpus],
    ).returncode


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="keeps the corpus, and any input that fails")
    parser.add_argument("limits", nargs=argparse.REMAINDER, help="libFuzzer's flags")
    options = parser.parse_args()
    for name, seeds in ("settings", settings_seeds()), ("suppressions", suppressions_seeds()):
        print(f"fuzzing the parser of {name}", flush=True)
        if fuzz(name, seeds, options.folder.resolve(), options.limits) != 0:
            sys.exit(f"the parser of {name} failed")


if __name__ == "__main__":
    main()
