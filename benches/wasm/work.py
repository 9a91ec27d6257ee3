"""What generated modules do when they run, as the small interpreter sees it: work.py COUNTERLEMMA [COUNT]"""

import subprocess
import sys
from collections import Counter
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "examples/wasm"))

import binary  # noqa: E402
import wasmtime  # noqa: E402
from evaluator import FELL, RETURNED, Instance  # noqa: E402
from protocol import MOST_PAGES  # noqa: E402
from syntax import Instruction, Module, accessed_bits  # noqa: E402
from with_interpreter import run_module  # noqa: E402

MOST_STEPS = 5_000
# The least share of the modules, in percent, that must show each.
TARGETS = {
    "finishes": 0,
    "runs 20 instructions": 50,
    "enters a loop": 10,
    "goes round a loop": 10,
    "calls a function": 10,
    "branches out of a nested block": 10,
    "loads a stored byte": 10,
    "traps": 0,
}


class Watched(Instance):
    def __init__(self, module: Module) -> None:
        super().__init__(module)
        self.most_pages = min(self.most_pages, MOST_PAGES)
        self.steps, self.depth = 0, 0
        self.seen: set[str] = set()
        self.stored: set[int] = set()
        self.loop_bodies: set[int] = set()

    def call(self, index: int, arguments: list[int]) -> list[int]:
        outer, self.depth = self.depth, 0
        try:
            return super().call(index, arguments)
        finally:
            self.depth = outer

    def run(self, body: list[Instruction], stack: list[int], locals_: list[int]) -> int:
        self.depth += 1
        label = super().run(body, stack, locals_)
        self.depth -= 1
        self.seen.update(["goes round a loop"] * (label == 0 and id(body) in self.loop_bodies))
        return label

    def step(self, instruction: Instruction, stack: list[int], locals_: list[int]) -> int:
        name, self.steps = instruction.name, self.steps + 1
        if self.steps > MOST_STEPS:
            raise RecursionError
        self.seen.update({"loop": ["enters a loop"], "call": ["calls a function"]}.get(name, []))
        self.loop_bodies.update([id(instruction.bodies[0])] if name == "loop" else [])
        is_store, touched = name.startswith("store"), range(0)
        if is_store or name.startswith("load"):
            start = stack[-1 - is_store] + instruction.numbers[1]
            touched = range(start, start + accessed_bits(instruction) // 8)
        label = super().step(instruction, stack, locals_)
        self.stored.update(touched if is_store else [])
        self.seen.update(["loads a stored byte"] * (not is_store and not self.stored.isdisjoint(touched)))
        # A function's own body is at depth 1, so this leaves two blocks or more.
        is_far = name.startswith("br") and label not in (FELL, 0, RETURNED) and self.depth > 2
        self.seen.update(["branches out of a nested block"] * is_far)
        return label


def observe(text: str) -> set[str]:
    """Nothing is counted of a module that does not finish."""
    module = binary.read(bytes(wasmtime.wat2wasm(text)))
    if any(least > MOST_PAGES for least, _ in module.memories):
        return set()
    instance = Watched(module)
    try:
        has_trapped = None in run_module(module, instance).outcomes
    except RecursionError:
        return set()
    return instance.seen | {"finishes", *["runs 20 instructions"] * (instance.steps >= 20), *["traps"] * has_trapped}


def main(counterlemma: str, count: str = "2000", seed: str = "0", calculus: str = "wasm") -> int:
    command = [counterlemma, "generate", calculus, "--notation", "wat", "--count", count, "--seed", seed]
    modules = subprocess.run(command, check=True, capture_output=True, text=True).stdout.splitlines()
    counts = Counter(each for text in modules for each in observe(text))
    for name in TARGETS:
        print(f"{100 * counts[name] / len(modules):5.1f}%  {name}")
    print(f"{100 * len(set(modules)) / len(modules):5.1f}%  distinct")
    return int(any(100 * counts[name] < least * len(modules) for name, least in TARGETS.items()))


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
