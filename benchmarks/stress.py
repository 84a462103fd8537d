"""Run the property tests' generators and checks on many more problems than the tests do.

    python benchmarks/stress.py [--problems 100000] [--first 0]

Every problem is compared with `digits=` and checked for each invariant. The slow reference sees
one in `--reference-every`. A failure prints its seed, which `--first SEED --problems 1` repeats.
"""

import argparse
import sys
import time
import warnings
from collections import Counter
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from tests.numeric.properties import checks, problems


def run(seed: int, with_reference: bool, tally: Counter[str]) -> None:
    problem = problems.draw(seed)
    name = "the test itself"
    try:
        result = checks.answer(problem)
        tally["refused" if result is None else str(result.status)] += 1
        chosen = [checks.agrees_with_the_proof]
        if result is not None:
            chosen += [*checks.INVARIANTS, *[checks.agrees_with_the_reference] * with_reference]
            tally["compared with the reference"] += with_reference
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
    # It has no factor in common with the number of kinds, so the reference sees them all.
    parser.add_argument("--reference-every", type=int, default=25)
    options = parser.parse_args()
    warnings.simplefilter("error")
    tally, start = Counter({"failures": 0}), time.process_time()
    for seed in range(options.first, options.first + options.problems):
        run(seed, seed % options.reference_every == 0, tally)
    counts = "; ".join(f"{name}: {count:,}" for name, count in tally.items())
    print(f"{options.problems:,} problems in {time.process_time() - start:.0f} s of CPU. {counts}")
    return int(tally["failures"] > 0)


if __name__ == "__main__":
    sys.exit(main())
