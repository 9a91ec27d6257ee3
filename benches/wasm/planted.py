"""Plants bugs in the small interpreter, and gives `conform` and Binaryen's generator the same CPU time on each."""

import argparse
import json
import os
import pickle
import random
import shutil
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

EXAMPLE = Path(__file__).resolve().parents[2] / "examples/wasm"
sys.path.insert(0, str(EXAMPLE))

import binary  # noqa: E402
import wasmtime  # noqa: E402
from baseline import RESET  # noqa: E402
from bugs import BUGS  # noqa: E402
from lowering import generate  # noqa: E402
from protocol import nonzero_bytes  # noqa: E402
from syntax import walk, width  # noqa: E402

ENGINE = wasmtime.Engine()
# The instructions of a report, and the CPU seconds until it was made.
Find = tuple[int, float] | None


def cpu_seconds() -> float:
    return sum(os.times()[:4])


def instructions(data: bytes) -> int:
    return sum(len(list(walk(function.body or []))) for function in binary.read(data).functions)


def under_wasmtime(data: bytes) -> Any:
    module, store = binary.read(data), wasmtime.Store(ENGINE)
    exports: Any = wasmtime.Instance(store, wasmtime.Module(ENGINE, data), []).exports(store)
    outcomes: list[list[int] | None] = []
    for name, index in [(name, index) for name, kind, index in module.exports if kind == "function"]:
        signature = module.functions[index].signature
        exports[RESET](store)
        try:
            found = exports[name](store, *[0] * len(signature.parameters))
            numbers = [found] if len(signature.results) == 1 else found or []
            outcomes.append([own % (1 << width(kind)) for kind, own in zip(signature.results, numbers, strict=True)])
        except wasmtime.Trap:
            outcomes.append(None)
    globals_ = [exports[f"g{at}"].value(store) % (1 << width(own.type)) for at, own in enumerate(module.globals)]
    return outcomes, globals_, list(nonzero_bytes(exports["memory"].read(store)))


def record(path: Path, seconds: float, seed: int) -> None:
    """Every bug meets the same modules, so they are made once. Each bug is charged what they cost."""
    source, corpus, start = random.Random(seed), [], cpu_seconds()
    while (before := cpu_seconds()) < start + seconds:
        data = bytes(wasmtime.wat2wasm(generate(source)))
        expected, cost = under_wasmtime(data), cpu_seconds() - before
        corpus.append((data, instructions(data), expected, cost))
    path.write_bytes(pickle.dumps(corpus))


def theirs(folder: Path, corpus: Path, seconds: float) -> Find:
    command = [sys.executable, str(Path(__file__).with_name("baseline.py")), str(folder), str(corpus), str(seconds)]
    words = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout.split()
    return (int(words[0]), float(words[1])) if words else None


def ours(counterlemma: str, folder: Path, seconds: float, seed: int) -> Find:
    """It is stopped at its first report. The time includes the interpreter's, and shrinking."""
    options = ["--text", "wat", "--jobs", "1", "--seed", str(seed), "--time", f"{seconds:.0f}s", "--format", "json"]
    command = [counterlemma, "conform", "wasm", *options, "--", sys.executable, str(folder / "with_interpreter.py")]
    start = cpu_seconds()
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as search:
        assert search.stderr is not None
        if any(" of `module " in line for line in search.stderr):
            search.terminate()
        mismatches = json.loads(search.communicate()[0])["mismatches"]
    spent = cpu_seconds() - start
    sizes = [instructions(bytes(wasmtime.wat2wasm(each["sent"]))) for each in mismatches]
    return (min(sizes), spent) if sizes and spent <= seconds else None


def summary(finds: list[Find]) -> str:
    sizes = [find[0] for find in finds if find]
    return f"{len(sizes)} of {len(finds)}" + (f", median {statistics.median(sizes):g} instructions" if sizes else "")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("counterlemma")
    parser.add_argument("--seconds", type=float, default=60, help="of CPU time, for each bug and each tool")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--only", default="", help="only bugs with this in their name")
    parser.add_argument("--no-baseline", action="store_true")
    arguments = parser.parse_args()
    rows: list[tuple[Find, Find]] = []
    with tempfile.TemporaryDirectory() as directory:
        corpus = Path(directory) / "corpus"
        record(corpus, 0 if arguments.no_baseline else arguments.seconds, arguments.seed)
        if theirs(EXAMPLE, corpus, arguments.seconds):
            sys.exit("the interpreter differs from Wasmtime with no bug planted")
        print("| bug | `conform` | `wasm-opt -ttf` |\n|---|--:|--:|")
        for number, (name, file, right, wrong) in enumerate(bug for bug in BUGS if arguments.only in bug[0]):
            copy = shutil.copytree(EXAMPLE, Path(directory) / str(number), ignore=shutil.ignore_patterns("__pycache__"))
            source = (copy / file).read_text()
            if source.count(right) != 1:
                sys.exit(f"{name}: {file} must hold {right!r} once")
            (copy / file).write_text(source.replace(right, wrong))
            found = ours(arguments.counterlemma, copy, arguments.seconds, arguments.seed)
            rows.append((found, theirs(copy, corpus, arguments.seconds)))
            cells = [f"{find[0]} in {find[1]:.0f} s" if find else "missed" for find in rows[-1]]
            print(f"| {name} | {' | '.join(cells)} |", flush=True)
    print(f"| found | {summary([row[0] for row in rows])} | {summary([row[1] for row in rows])} |")
    return int(not all(row[0] for row in rows))


if __name__ == "__main__":
    sys.exit(main())
