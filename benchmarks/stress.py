"""Run the property tests' generators and checks on many more problems than the tests do.

    python benchmarks/stress.py [--problems 100000] [--first 0] [--kind NAME]

Every problem is compared with `digits=`, and its probabilities are checked. One of the other
invariants is drawn, and the slow reference sees one problem in 25. A failure prints its kind and
seed, which `--kind NAME --first SEED --problems 1` repeats, whatever kinds are added later.
"""

import argparse
import sys
import time
import warnings
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from tests.numeric.properties import checks, problems

REFERENCE_EVERY = 25


def run(kind: Callable[..., Any], seed: int, tally: Counter[str]) -> None:
    problem, name = problems.draw(kind, seed), "the test itself"
    try:
        result = checks.answer(problem)
        tally["refused" if result is None else str(result.status)] += 1
        chosen = [checks.agrees_with_the_proof]
        if result is not None:
            always, *others = checks.INVARIANTS
            chosen += [always, others[problem.rng.integers(len(others))]]
            if checks.rounding_decides(problem, result):
                tally["decided by rounding, so not compared"] += 1
            elif problem.rng.integers(REFERENCE_EVERY) == 0:
                tally["compared with the reference"] += 1
                chosen.append(checks.agrees_with_the_reference)
        for check in chosen:
            name = check.__name__
            check(problem, result)
    except Exception as error:
        tally["failures"] += 1
        size = f"{problem.x.shape}{' weighted' * (problem.weights is not None)}"
        print(f"{seed}: {problem.kind} {size} {problem.method}: {name}: {error!r}", flush=True)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--problems", type=int, default=100_000)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    kinds = {kind.__name__: kind for kind in problems.KINDS}
    parser.add_argument("--kind", choices=kinds, help="only this kind; by default all take turns")
    options = parser.parse_args()
    warnings.simplefilter("error")
    tally, start = Counter({"failures": 0}), time.process_time()
    for done in range(1, options.problems + 1):
        seed = options.first + done - 1
        run(kinds.get(options.kind) or problems.KINDS[seed % len(kinds)], seed, tally)
        if done % 5000 == 0 or done == options.problems:
            counts = "; ".join(f"{name}: {count:,}" for name, count in tally.items())
            print(f"{done:,} problems, {time.process_time() - start:.0f} s. {counts}", flush=True)
    return int(tally["failures"] > 0)


if __name__ == "__main__":
    sys.exit(main())
