"""Plants bugs in the examples, and checks that `conform` finds each at its default budget, and shrinks it.

    python3 tests/conform/planted.py COUNTERLEMMA [--seeds N] [--only TEXT] [--rust EXAMPLE] [--pairs N]

It also counts the reports. One bug should get one for each operation that it affects.
"""

import argparse
import itertools
import json
import random
import shutil
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from planted_bugs import BUGS, NODE, OCAML, RUST_BUGS

EXAMPLES = Path(__file__).parents[2] / "examples"
LONGEST_TERM = 170
UNSUPPORTED = "tapl/numbers,tapl/typed-numbers,tapl/variants,tapl/variant-case,tapl/ascription"

Bug = tuple[str, str, str, str]
# What goes before the options of the search, and what goes after them.
Command = tuple[list[str], list[str]]


def command(counterlemma: str, copy: Path, file: str) -> Command:
    start = [counterlemma, "conform", "--format", "json"]
    if file == NODE:
        return [*start, str(copy / file), "--notation", "node", "--batch", "250"], ["--", "node"]
    if file == OCAML:
        options = ["--notation", "ocaml", "--batch", "250", "--integer-bits", "63"]
        return [*start, str(copy / file), *options], ["--", "ocaml", "-w", "-a", "{}.ml"]
    if file.startswith("fullref"):
        options = ["--without", UNSUPPORTED, "--any-field-order"]
        return [*start, "tapl/fullref", *options], ["--", sys.executable, str(copy / "fullref-python/serve.py")]
    return [*start, "l1+repaired"], ["--", sys.executable, str(copy / "l1-python/l1.py")]


@contextmanager
def planted(counterlemma: str, bugs: list[Bug]) -> Iterator[Command]:
    with tempfile.TemporaryDirectory() as directory:
        copy = Path(shutil.copytree(EXAMPLES, Path(directory) / "examples"))
        for name, file, right, wrong in bugs:
            source = (copy / file).read_text()
            if source.count(right) != 1:
                sys.exit(f"{name}: {file} must hold {right!r} once")
            (copy / file).write_text(source.replace(right, wrong))
        yield command(counterlemma, copy, bugs[0][1])


def mismatches(command: Command, *options: str) -> list[Any]:
    run = subprocess.run([*command[0], *options, *command[1]], capture_output=True, check=False)
    return list(json.loads(run.stdout)["mismatches"])


def search(name: str, command: Command, seeds: int) -> list[int]:
    """By seed, the most reports under one operation: 0 if the bug was missed, or not shrunk."""
    counts, terms = [], []
    for seed in range(seeds):
        found = mismatches(command, "--seed", str(seed))
        terms.append(min((mismatch["term"] for mismatch in found), key=len, default="MISSED"))
        most = max(Counter(mismatch["op"] for mismatch in found).values(), default=0)
        counts.append(most if len(terms[-1]) <= LONGEST_TERM else 0)
    print(f"{name}: reports by seed {counts}\n    {max(terms, key=len)}", flush=True)
    return counts


def are_compatible(first: Bug, second: Bug) -> bool:
    source = (EXAMPLES / first[1]).read_text().replace(first[2], first[3])
    return first[1] == second[1] and source.count(second[2]) == 1 and second[2] not in first[3]


def reports_both(counterlemma: str, pair: tuple[Bug, Bug]) -> bool:
    """Whether each bug alone fails on a term that is reported for the two together."""
    with planted(counterlemma, list(pair)) as both:
        found = mismatches(both)
    shown = []
    for bug in pair:
        with planted(counterlemma, [bug]) as alone:
            shown.append(any(mismatches(alone, "--op", own["op"], "--term", own["term"]) for own in found))
    print(f"{pair[0][0]} + {pair[1][0]}: {shown}", flush=True)
    return all(shown)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("counterlemma")
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--only", default="", help="only bugs with this in their name")
    parser.add_argument("--rust", help="the built example l23rr-rust")
    parser.add_argument("--pairs", type=int, help="plant so many pairs instead, each in one file")
    arguments = parser.parse_args()
    bugs = [bug for bug in BUGS if arguments.only in bug[0]]
    if arguments.pairs:
        pairs = [(a, b) for a, b in itertools.combinations(bugs, 2) if are_compatible(a, b)]
        shown = [reports_both(arguments.counterlemma, pair) for pair in random.Random(0).sample(pairs, arguments.pairs)]
        print(f"Both bugs were reported for {sum(shown)} of {len(shown)} pairs.")
        sys.exit(not all(shown))
    results = []
    for bug in bugs:
        with planted(arguments.counterlemma, [bug]) as own:
            results.append(search(bug[0], own, arguments.seeds))
    for flag in RUST_BUGS.split() if arguments.rust else []:
        if arguments.only in (name := f"rust: {flag}"):
            results.append(search(name, ([arguments.rust, "conform", "--json", "--bug", flag], []), arguments.seeds))
    found, runs = sum(map(all, results)), Counter(itertools.chain(*results))
    print(f"{found} of {len(results)} bugs were found and shrunk on each of {arguments.seeds} seeds.")
    print("Runs by their most reports for an operation:", dict(sorted(runs.items())))
    sys.exit(not results or found < len(results))


if __name__ == "__main__":
    main()
