"""One case, and the folder that it becomes."""

import json
import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from .spec import is_error

Json = dict[str, Any]
# A rule and an offset, and the file's name if it is not the input.
Finding = tuple[str, int] | tuple[str, int, str]


def number(value: float) -> float | str:
    return value if math.isfinite(value) else str(value)


def patched(data: bytes, offset: int, new: bytes) -> bytes:
    return data[:offset] + new + data[offset + len(new) :]


@dataclass
class Case:
    name: str
    about: str
    files: dict[str, bytes]  # the first is the input
    findings: list[Finding] = field(default_factory=list)
    expect: Json = field(default_factory=dict)

    def write(self, root: Path) -> None:
        verdict = "invalid" if any(is_error(finding[0]) for finding in self.findings) else "valid"
        folder = root / verdict / self.name
        folder.mkdir(parents=True)
        for name, data in self.files.items():
            (folder / name).write_bytes(data)
        findings = [dict(zip(("rule", "offset", "file"), finding)) for finding in self.findings]
        head = {"format": 1, "about": self.about, "input": next(iter(self.files)), "verdict": verdict}
        keys = head | {"findings": findings} | self.expect
        lines = [f"  {json.dumps(key)}: {json.dumps(value, ensure_ascii=False)}" for key, value in keys.items()]
        (folder / "case.json").write_bytes(("{\n" + ",\n".join(lines) + "\n}\n").encode())
