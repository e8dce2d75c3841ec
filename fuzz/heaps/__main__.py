"""Tests a prover of chora on generated programs with lists and trees. The status is 1 if there is a fault."""

import argparse
import os
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from ..__main__ import seed_range
from .campaign import Campaign, summary, violated
from .programs import PRELUDE, program


def parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python3 -m fuzz.heaps", description=__doc__)
    add = parser.add_argument
    add("--chora", type=Path, default=Path("target/release/chora"), help="the binary (default: %(default)s)")
    add("--seeds", type=seed_range, default="1-200", metavar="FIRST[-LAST]", help="default: %(default)s")
    add("--engine", default="shapes", help="default: %(default)s")
    add("--timeout", type=float, default=1, metavar="SECONDS", help="for one run of chora (default: %(default)s)")
    add("--violated-only", action="store_true", help="skip the runs in which no verdict would be wrong")
    add("--jobs", type=int, default=os.cpu_count(), help="default: one a processor")
    add("--print", action="store_true", help="only print the programs and what they violate")
    return parser


def main() -> int:
    options = parser().parse_args()
    if options.print:
        for seed in options.seeds:
            labels = ", ".join(sorted(violated(program(seed)))) or "nothing"
            print(f"// Seed {seed} violates {labels}\n{PRELUDE}{program(seed)}")
        return 0
    if not options.chora.is_file():
        parser().error(f"{options.chora} does not exist; run `make build`, or give --chora")
    if options.jobs < 1 or options.timeout <= 0:
        parser().error("--jobs and --timeout must be positive")
    campaign = Campaign(options.chora.resolve(), options.engine, options.timeout, not options.violated_only)
    results = []
    with ThreadPoolExecutor(options.jobs) as pool:
        for seed, of_seed in zip(options.seeds, pool.map(campaign.test, options.seeds), strict=True):
            for result in filter(lambda result: result.fault(), of_seed):
                print(f"FAULT seed {seed}: {result.fault()} for {result.property}; --print shows it", flush=True)
            results += of_seed
    print(summary(results))
    return int(any(result.fault() for result in results))


if __name__ == "__main__":
    sys.exit(main())
