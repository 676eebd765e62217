"""The layout tables and the rules' severities, as spec/ gives them."""

import re
from pathlib import Path

SPEC = Path(__file__).parents[2] / "spec"
NUMBERS = {"i16": "<h", "i32": "<i", "i64": "<q", "u32": "<I", "bool": "<i", "f32": "<f", "f64": "<d"}
Table = list[dict[str, str]]


def tables(page: str) -> dict[str, Table]:
    """Each section's table, as rows of cells by column name."""
    found = {}
    for section in (SPEC / page).read_text(encoding="utf-8").split("\n## ")[1:]:
        title, *lines = section.splitlines()
        rows = [[cell.strip(" `") for cell in line.split("|")[1:-1]] for line in lines if line.startswith("|")]
        found[title] = [dict(zip(rows[0], row)) for row in rows[2:]]
    return found


def is_error(rule: str) -> bool:
    text = "".join(page.read_text(encoding="utf-8") for page in SPEC.glob("*.md"))
    return set(re.findall(rf"`{rule}` \((\w+),", text)) == {"error"}
