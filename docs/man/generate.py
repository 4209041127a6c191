"""Prints a manual page from its template, in which a line ".include FILE" stands for a page of the
manual in Markdown, or for the declarations of a header with their comments.

Usage: generate.py VERSION TEMPLATE"""

import re
import sys
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
COMMENT = re.compile(r"^/\*(.*?)\*/\n", re.DOTALL | re.MULTILINE)
HEADER_FRAME = re.compile(r'^(#(?!define \w+ +\S).*|extern "C" \{|\})$\n?', re.MULTILINE)


def escape(text: str) -> str:
    for plain, escaped in ("\\", r"\e"), ("-", r"\-"), ("'", r"\(aq"), ("^", r"\(ha"):
        text = text.replace(plain, escaped)
    text = re.sub(r"[^\0-\x7f]", lambda letter: rf"\[u{ord(letter[0]):04X}]", text)
    return re.sub(r"^\.", r"\\&.", text, flags=re.MULTILINE)


def prose(markdown: str) -> str:
    text = re.sub(r"\[([^]]+)\]\([^)]+\)", r"\1", " ".join(markdown.split()))
    text = re.sub(r"(`|\*\*)(.+?)\1", r"\\fB\2\\fR", escape(text))
    return re.sub(r"(?<=\s)\*(\w[^*]*)\*(?!\w)", r"\\fI\1\\fR", text)


def example(code: str) -> str:
    return f".PP\n.EX\n{escape(code.strip())}\n.EE"


def table(markdown: str) -> Iterator[str]:
    """A terminal is too narrow for columns, so each row becomes an entry under its first cell."""
    headings, _, *rows = [re.split(r"(?<!\\)\|", line)[1:-1] for line in markdown.splitlines()]
    for first, *others in rows:
        yield f".TP\n{prose(first)}"
        yield "\n.br\n".join(
            prose(cell if len(others) == 1 else f"{heading.strip()}: {cell}")
            for heading, cell in zip(headings[1:], others)
        )


def from_markdown(page: str) -> Iterator[str]:
    """The template gives the title."""
    for index, part in enumerate(re.split(r"^```.*\n", page, flags=re.MULTILINE)):
        if index % 2:
            yield example(part)
            continue
        for block in filter(None, part.strip().split("\n\n")):
            if block.startswith("##"):
                yield f".SS {prose(block.lstrip('#').replace('`', ''))}"
            elif block.startswith("|"):
                yield from table(block)
            elif block.startswith("- "):
                yield from (f".IP \\(bu 2\n{prose(item)}" for item in block[2:].split("\n- "))
            elif not block.startswith("#"):
                yield f".PP\n{prose(block)}"


def from_header(header: str) -> Iterator[str]:
    """A comment follows the declarations that it stands above in the header."""
    for block in filter(str.strip, re.split(r"\n\n+(?=\S)", HEADER_FRAME.sub("", header))):
        block = block.strip() + "\n"
        code = COMMENT.sub("", block).strip()
        if code:
            yield example(code)
        for comment in COMMENT.findall(block):
            for paragraph in re.sub(r"\n \*", "\n", comment).split("\n\n"):
                yield f"{'.IP' if code else '.PP'}\n{prose(paragraph.strip('- '))}"


def main(version: str, template: str) -> None:
    for line in Path(template).read_text(encoding="utf-8").splitlines():
        if line.startswith(".include "):
            source = ROOT / line.split()[1]
            convert = from_header if source.suffix == ".h" else from_markdown
            print(*convert(source.read_text(encoding="utf-8")), sep="\n")
        else:
            print(line.replace("@VERSION@", version))


if __name__ == "__main__":
    main(*sys.argv[1:])
