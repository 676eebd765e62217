"""What became of each mutant: a line of JSON for each, and the totals."""

import json
from collections import Counter
from dataclasses import asdict, dataclass
from enum import StrEnum
from pathlib import Path

from .listing import Mutant

SNAPSHOT_TESTS = "snapshots snapshot::"


class Verdict(StrEnum):
    CAUGHT = "caught"
    TIMED_OUT = "timed out"
    MISSED = "missed"
    # It compiles, but needs a build of its own, and got none.
    UNMEASURED = "unmeasured"
    UNVIABLE = "unviable"


@dataclass(frozen=True)
class Result:
    verdict: Verdict
    name: str
    key: str
    # The test that ended it, or what else there is to say.
    detail: str

    @staticmethod
    def of(mutant: Mutant, verdict: Verdict, detail: str = "") -> "Result":
        return Result(verdict, mutant.name, mutant.key, detail)

    def __str__(self) -> str:
        return f"{self.verdict:<10} {self.name}" + (f" ({self.detail})" if self.detail else "")

    def json_line(self) -> str:
        return json.dumps(asdict(self)) + "\n"


def read(path: Path) -> list[Result]:
    rows = map(json.loads, path.read_text(encoding="utf-8").splitlines())
    return [Result(Verdict(row["verdict"]), row["name"], row["key"], row["detail"]) for row in rows]


def totals(results: list[Result]) -> str:
    counts = Counter(result.verdict for result in results)
    by_snapshot = sum(it.verdict is Verdict.CAUGHT and it.detail.startswith(SNAPSHOT_TESTS) for it in results)
    viable = len(results) - counts[Verdict.UNVIABLE]
    noticed = counts[Verdict.CAUGHT] + counts[Verdict.TIMED_OUT]
    lines = [
        f"{len(results)} mutants: " + ", ".join(f"{counts[verdict]} {verdict}" for verdict in Verdict) + ".",
        f"The first test to fail was a snapshot for {by_snapshot}, "
        f"and one with an expectation of its own for {counts[Verdict.CAUGHT] - by_snapshot}.",
        f"{noticed} of the {viable} that compile are caught or time out: {noticed / max(viable, 1):.1%}.",
    ]
    return "\n".join(lines)
