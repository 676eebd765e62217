"""Putting one mutant to the tests that can notice it."""

import tempfile
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from .listing import Mutant
from .results import Result, Verdict
from .suite import Ending, Test

# A test has hung once it takes this many times as long as without a mutant, and these seconds more.
SLOWDOWN, GRACE_SECONDS = 10, 5
BASELINE_SECONDS = 600


@dataclass(frozen=True)
class Baseline:
    """A test's run with no mutant on."""

    test: Test
    seconds: float
    reached: frozenset[int]


def _baseline(test: Test) -> Baseline:
    with tempfile.NamedTemporaryFile() as log:
        ending, seconds = test.run({"MUTANT": "", "MUTANTS_REACHED": log.name}, BASELINE_SECONDS)
        if ending is not Ending.PASSED:
            raise SystemExit(f"With no mutant on, `{test}` has {ending.value} in {test.folder}.")
        return Baseline(test, seconds, frozenset(map(int, Path(log.name).read_text().split())))


def baselines(tests: list[Test]) -> list[Baseline]:
    return [_baseline(test) for test in tests]


class Judge:
    """Remembers which tests have caught mutants, and tries those first. The order changes no verdict."""

    def __init__(self) -> None:
        self._catches: Counter[tuple[str, str]] = Counter()

    def _in_order(self, mutant: Mutant, candidates: list[Baseline]) -> list[Baseline]:
        """Tests of one family are much alike, so each that passes makes the next of them wait longer."""
        tried: Counter[str] = Counter()
        costs = {}
        for baseline in sorted(candidates, key=lambda it: it.seconds / (1 + self._catches[mutant.file, str(it.test)])):
            family = baseline.test.family()
            tried[family] += 1
            costs[baseline.test] = baseline.seconds * tried[family] / (1 + self._catches[mutant.file, family])
        return sorted(candidates, key=lambda it: costs[it.test])

    def verdict_on(self, mutant: Mutant, candidates: list[Baseline], is_switched: bool = True) -> Result:
        """Stops at the first test that does not pass twice running, so that a flaky one is no catch."""
        for baseline in self._in_order(mutant, candidates):
            test, patience = baseline.test, GRACE_SECONDS + SLOWDOWN * baseline.seconds
            switch = {"MUTANT": str(mutant.number)}
            if test.run(switch, patience)[0] is Ending.PASSED:
                continue
            ending, _ = test.run(switch, patience)
            if ending is Ending.PASSED:
                continue
            if is_switched:
                # A full disk, say, would fail it as well. Then this stops the run.
                _baseline(test)
            self._catches.update([(mutant.file, str(test)), (mutant.file, test.family())])
            return Result.of(mutant, Verdict.CAUGHT if ending is Ending.FAILED else Verdict.TIMED_OUT, str(test))
        return Result.of(mutant, Verdict.MISSED, f"{len(candidates)} tests reach it")
