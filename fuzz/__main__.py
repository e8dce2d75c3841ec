"""Tests each engine of chora alone on generated C programs. The status is 1 if there is a fault."""

import argparse
import os
import sys
from pathlib import Path

from .campaign import Campaign
from .families import FAMILIES, cases
from .journal import Entry, summary
from .oracle import PROPERTIES
from .verifier import ENGINES, Verifier


def seed_range(text: str) -> range:
    first, _, last = text.partition("-")
    seeds = range(int(first), int(last or first) + 1)
    if not seeds:
        raise ValueError(text)
    return seeds


def parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python3 -m fuzz", description=__doc__)
    add = parser.add_argument
    add("--chora", type=Path, default=Path("target/release/chora"), help="the binary (default: %(default)s)")
    add("--seeds", type=seed_range, default="1-200", metavar="FIRST[-LAST]", help="default: %(default)s")
    add("--family", choices=(*FAMILIES, "mixed"), default="integers", help="of programs (default: %(default)s)")
    add("--structures", action="store_const", dest="family", const="structures", help="as --family structures")
    add("--engine", action="append", choices=ENGINES, help="may be repeated (default: each)")
    add("--property", action="append", choices=PROPERTIES, help="may be repeated (default: each)")
    add("--timeout", type=float, default=1, metavar="SECONDS", help="for one run of chora (default: %(default)s)")
    add("--short-timeout", type=float, metavar="SECONDS", help="for a run in which no verdict would be wrong")
    add("--long-timeout", type=float, metavar="SECONDS", help="for a tenth of the programs")
    add("--runs", type=int, metavar="N", help="only so many runs of a program, first those that can be wrong")
    add("--jobs", type=int, default=os.cpu_count(), help="default: one a processor")
    add("--output", type=Path, default=Path("results/fuzz"), help="for the logs and the faults (default: %(default)s)")
    add("--resume", action="store_true", help="skip the seeds that any log in the folder has")
    add("--shrink", type=int, default=400, metavar="ATTEMPTS", help="for one fault (default: %(default)s)")
    add("--print", action="store_true", help="only print the programs and their verdicts")
    return parser


def print_programs(seeds: range, family: str) -> None:
    for case in cases(seeds, family):
        verdicts = ", ".join(f"{name} {case.behaviour.verdict(name) or 'unlabelled'}" for name in PROPERTIES)
        print(f"// Seed {case.seed}, {case.data_model}: {verdicts}\n{case.text()}")


def main() -> int:
    options = parser().parse_args()
    if options.print:
        print_programs(options.seeds, options.family)
        return 0
    if not options.chora.is_file():
        parser().error(f"{options.chora} does not exist; run `make build`, or give --chora")
    numbers = (options.jobs, options.runs, options.timeout, options.short_timeout, options.long_timeout)
    if any(number is not None and number <= 0 for number in numbers):
        parser().error("--jobs, --runs and the timeouts must be positive")
    verifier = Verifier(options.chora.resolve(), options.timeout)
    engines, properties = options.engine or ENGINES, options.property or PROPERTIES
    limits = options.short_timeout, options.long_timeout, options.runs
    campaign = Campaign(verifier, engines, properties, options.family, options.output, options.shrink, *limits)
    entries: list[Entry] = []
    status = 0
    try:
        for entry in campaign.run(options.seeds, options.jobs, options.resume):
            entries.append(entry)
    except KeyboardInterrupt:
        print("Interrupted; --resume goes on from here.", file=sys.stderr)
        status = 130
    print(summary(entries))
    return status or int(any(entry.has_fault() for entry in entries))


if __name__ == "__main__":
    sys.exit(main())
