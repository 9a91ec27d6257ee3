"""Runs a copy of the small interpreter on modules whose behaviour under Wasmtime is recorded.

baseline.py FOLDER CORPUS SECONDS prints the instructions of the first module on which it differs, and the time so far.
"""

import pickle
import signal
import sys
import time
from pathlib import Path
from typing import Any

RESET = "hangLimitInitializer"


def behaviour(data: bytes) -> Any:
    """As Binaryen runs its modules: each export in turn, with zeros, after its limit on loops is reset."""
    import binary
    from evaluator import Instance
    from numerics import Trap
    from protocol import nonzero_bytes
    from validator import validate

    module = binary.read(data)
    validate(module)
    instance, outcomes = Instance(module), list[list[int] | None]()
    functions = {name: index for name, kind, index in module.exports if kind == "function"}
    for index in functions.values():
        instance.call(functions[RESET], [])
        try:
            outcomes.append(instance.call(index, [0] * len(module.functions[index].signature.parameters)))
        except Trap:
            outcomes.append(None)
    return outcomes, instance.globals, list(nonzero_bytes(instance.memory))


def give_up(*_: object) -> None:
    raise TimeoutError


def main(folder: str, corpus: str, seconds: str) -> None:
    sys.path.insert(0, folder)
    signal.signal(signal.SIGALRM, give_up)
    modules, spent = pickle.loads(Path(corpus).read_bytes()), 0.0
    for data, count, expected, cost in modules:
        start = time.process_time()
        signal.alarm(5)
        try:
            differs = behaviour(data) != expected
        except Exception:
            differs = True
        spent += cost + time.process_time() - start
        if spent > float(seconds):
            return
        if differs:
            return print(count, spent)


if __name__ == "__main__":
    main(*sys.argv[1:])
