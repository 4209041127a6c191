"""Reads README.md and the pages of docs/."""

import re
from dataclasses import dataclass
from pathlib import Path

SOURCE = Path(__file__).resolve().parents[2]
FENCED = r"^(?P<indent> *)```(?P<language>\S*)\n(?P<text>(?s:.*?))^ *```$"
HEADING = r"^#+ (?P<heading>.*)$"
SPAN = r"`(?P<span>[^`]+)`"


@dataclass(frozen=True)
class Code:
    heading: str
    language: str  # a fence's; or "session" for commands after "$ ", or "span" within a sentence
    text: str


class Page:
    def __init__(self, path):
        self.path, self.name = path, path.name
        self.headings, self.code = [], []
        text = path.read_text()
        self.prose = re.sub(f"{FENCED}|{SPAN}", "", text, flags=re.MULTILINE)
        for found in re.finditer(f"{FENCED}|{HEADING}|{SPAN}", text, re.MULTILINE):
            if found["heading"]:
                self.headings.append(found["heading"])
            elif found["span"]:
                self.add("span", " ".join(found["span"].split()))
            else:
                lines = re.sub(f"(?m)^{found['indent']}", "", found["text"])
                self.add("session" if lines.startswith("$ ") else found["language"], lines)

    def add(self, language, text):
        self.code.append(Code(self.headings[-1], language, text))


PAGES = {path.name: Page(path) for path in [SOURCE / "README.md", *SOURCE.glob("docs/*.md")]}
