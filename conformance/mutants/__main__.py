"""Puts a random sample of the format modules' mutants to `cargo test`. Run it from conformance/, on Linux."""

import argparse
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from . import listing, results, suite, trial, viability, weave
from .listing import Mutant
from .results import Result, Verdict
from .scratch import Scratch

PROJECT = Path(__file__).resolve().parents[2]


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m mutants", description=__doc__)
    add = parser.add_argument
    add("seed", type=int, help="decides the sample; the results go to reports/local/mutants-SEED.jsonl")
    add("size", type=int, help="how many to draw; about one in ten does not compile")
    add("--files", default=listing.FORMAT_MODULES, metavar="GLOB", help="draw from these files")
    add("--leave-out", nargs="+", type=int, default=[], metavar="SEED", help="draw none that these runs drew")
    add("--missed-in", nargs="+", type=int, default=[], metavar="SEED", help="draw only what these runs missed")
    add("--tests", default="", metavar="REGEX", help="run only the tests whose `TARGET NAME` has a match")
    add("--no-unit-tests", dest="unit_tests", action="store_false", help="spare their build, which is half of all")
    add("--one-build", action="store_true", help="leave unmeasured what needs a build of its own, as constants do")
    add("--resume", action="store_true", help="go on with a run that was stopped; the sources must be as they were")
    return parser.parse_args()


def results_path(seed: int) -> Path:
    return PROJECT / f"reports/local/mutants-{seed}.jsonl"


def earlier(seeds: list[int]) -> list[Result]:
    return [result for seed in seeds for result in results.read(results_path(seed))]


def draw(scratch: Scratch, arguments: argparse.Namespace) -> list[Mutant]:
    everything = listing.all_in(scratch.folder, arguments.files)
    seen = {result.key for result in earlier(arguments.leave_out)}
    pool = [mutant for mutant in everything if mutant.key not in seen]
    if arguments.missed_in:
        missed = {result.key for result in earlier(arguments.missed_in) if result.verdict is Verdict.MISSED}
        pool = [mutant for mutant in pool if mutant.key in missed]
    print(f"There are {len(everything)} mutants, and {len(pool)} to draw from.", flush=True)
    return listing.sample(pool, arguments.size, arguments.seed)


def measure(scratch: Scratch, mutants: list[Mutant], arguments: argparse.Namespace) -> Iterator[Result]:
    switched = viability.switchable(scratch, mutants)
    alone = viability.viable(scratch, [mutant for mutant in mutants if mutant not in switched])
    print(f"{len(switched)} share one build, and {len(alone)} need their own.", flush=True)
    yield from (Result.of(mutant, Verdict.UNVIABLE) for mutant in mutants if mutant not in switched + alone)

    scratch.hold(switched, weave.switched)
    tests = suite.tests(scratch.build_tests(arguments.unit_tests), scratch.folder)
    baselines = trial.baselines([test for test in tests if re.search(arguments.tests, str(test))])
    print(f"With no mutant on, {len(baselines)} tests pass in {sum(it.seconds for it in baselines):.0f} s.", flush=True)
    judge = trial.Judge()
    for mutant in switched:
        yield judge.verdict_on(mutant, [baseline for baseline in baselines if mutant.number in baseline.reached])

    for mutant in alone:
        if arguments.one_build:
            yield Result.of(mutant, Verdict.UNMEASURED)
            continue
        # The other files keep their switches, which are off, so that little is compiled again.
        scratch.hold(switched, weave.switched)
        scratch.apply(mutant)
        programs = scratch.build_tests(arguments.unit_tests)
        rebuilt = [replace(it, test=replace(it.test, program=programs[it.test.target])) for it in baselines]
        yield judge.verdict_on(mutant, rebuilt, is_switched=False)


def main() -> None:
    arguments, scratch = parse_arguments(), Scratch(PROJECT)
    path = results_path(arguments.seed)
    done = [it for it in results.read(path) if it.verdict is not Verdict.UNMEASURED] if arguments.resume else []
    mutants = [mutant for mutant in draw(scratch, arguments) if all(mutant.name != it.name for it in done)]
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w", encoding="utf-8", buffering=1) as log:
        log.writelines(result.json_line() for result in done)
        for result in measure(scratch, mutants, arguments):
            print(result, flush=True)
            log.write(result.json_line())
            done.append(result)
    print(results.totals(done))


main()
