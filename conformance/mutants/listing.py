"""The mutants of the format modules, and a seeded sample of them."""

import json
import random
import subprocess
from dataclasses import dataclass
from pathlib import Path
from typing import Any

FORMAT_MODULES = "src/{xmx,xsu,taffmat,damage,wire}/**/*.rs"


@dataclass(frozen=True)
class Mutant:
    """Bytes `start` to `end` of a file give way to `replacement`."""

    number: int
    name: str
    # Unlike the name, this survives edits to other lines, so that runs at different commits can be compared.
    key: str
    genre: str
    file: str
    start: int
    end: int
    replacement: str
    return_type: str


def _offset(lines: list[str], place: dict[str, int]) -> int:
    """Lines and columns count characters from 1."""
    before = lines[: place["line"] - 1] + [lines[place["line"] - 1][: place["column"] - 1]]
    return len("\n".join(before).encode())


def _mutant(number: int, listed: dict[str, Any], lines: list[str]) -> Mutant:
    start, end = listed["span"]["start"], listed["span"]["end"]
    change = listed["name"].split(": ", 1)[1]
    return Mutant(
        number=number,
        name=listed["name"],
        key=f"{listed['file']}: {change}, at column {start['column']} of `{lines[start['line'] - 1].strip()}`",
        genre=listed["genre"],
        file=listed["file"],
        start=_offset(lines, start),
        end=_offset(lines, end),
        replacement=listed["replacement"],
        return_type=(listed["function"] or {}).get("return_type", ""),
    )


def all_in(project: Path, files: str) -> list[Mutant]:
    command = ["cargo", "mutants", "--list", "--json", "--no-shuffle", "--file", files]
    listing = json.loads(subprocess.run(command, cwd=project, check=True, stdout=subprocess.PIPE).stdout)
    names = {listed["file"] for listed in listing}
    lines = {name: (project / name).read_text(encoding="utf-8").split("\n") for name in names}
    return [_mutant(number, listed, lines[listed["file"]]) for number, listed in enumerate(listing)]


def sample(mutants: list[Mutant], size: int, seed: int) -> list[Mutant]:
    """In random order, so that a run that is stopped early has still measured a random sample."""
    return random.Random(seed).sample(mutants, min(size, len(mutants)))
