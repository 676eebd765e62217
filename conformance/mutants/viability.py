"""Sorting mutants into those that compile behind a switch, those that compile only alone, and the rest."""

from . import weave
from .listing import Mutant
from .scratch import CompilerError, Scratch


def _nearest(scratch: Scratch, error: CompilerError) -> int | None:
    """The innermost mutant around an error, or else the closest in its file."""
    marked = scratch.marked(error.file)

    def remoteness(number: int) -> tuple[int, int]:
        stretch = marked[number]
        return max(stretch.start - error.offset, error.offset - stretch.stop, 0), len(stretch)

    return min(marked, key=remoteness, default=None)


def switchable(scratch: Scratch, mutants: list[Mutant]) -> list[Mutant]:
    """Those that compile together. One that is blamed wrongly only costs a build of its own."""
    kept = [mutant for mutant in mutants if weave.can_be_switched(scratch.originals[mutant.file], mutant)]
    while True:
        scratch.hold(kept, weave.switched)
        errors = scratch.check()
        if not errors:
            return kept
        blamed = {_nearest(scratch, error) for error in errors} - {None}
        if not blamed:
            raise SystemExit("No mutant explains these errors:\n" + "".join(error.text for error in errors))
        kept = [mutant for mutant in kept if mutant.number not in blamed]


def _apart(scratch: Scratch, mutants: list[Mutant]) -> list[Mutant]:
    """As many as have no function in common, so that each error has one cause."""
    chosen: list[Mutant] = []
    taken: list[tuple[str, int, int]] = []
    for mutant in mutants:
        start, end = weave.item_of(scratch.originals[mutant.file], mutant)
        if not any(file == mutant.file and start < last and first < end for file, first, last in taken):
            chosen.append(mutant)
            taken.append((mutant.file, start, end))
    return chosen


def _tried(scratch: Scratch, batch: list[Mutant]) -> dict[Mutant, bool]:
    """Whether they compile, for at least one of the batch. An error may hide others, so it clears nobody."""
    scratch.hold(batch, weave.applied)
    errors = scratch.check()
    if not errors or len(batch) == 1:
        return dict.fromkeys(batch, not errors)
    blamed = [
        mutant
        for mutant in batch
        if any(it.file == mutant.file and it.offset in scratch.marked(it.file)[mutant.number] for it in errors)
    ]
    return dict.fromkeys(blamed, False) or _tried(scratch, batch[: len(batch) // 2])


def viable(scratch: Scratch, mutants: list[Mutant]) -> list[Mutant]:
    """Those that compile as `cargo mutants` makes them."""
    compiles: dict[Mutant, bool] = {}
    while waiting := [mutant for mutant in mutants if mutant not in compiles]:
        compiles |= _tried(scratch, _apart(scratch, waiting))
    return [mutant for mutant in mutants if compiles[mutant]]
