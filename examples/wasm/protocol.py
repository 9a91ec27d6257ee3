"""What the adapters share: the protocol's loop, and answers in the syntax of the rules."""

import json
import re
import sys
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

PAGE = 65536
# A module may ask for 4 GiB, and an engine may refuse that.
MOST_PAGES = 256

# What one function gave: a type and a number for each result, or None for a trap.
Outcome = list[tuple[str, int]] | None


class Skip(Exception):
    """It says why the engine cannot be asked this."""


@dataclass
class Request:
    """A module in the text format, and what an adapter needs to know of it."""

    text: str
    # The types of the parameters and of the results of each function.
    signatures: list[tuple[list[str], list[str]]]
    # The kind, "const" or "var", and the type of each global.
    globals: list[tuple[str, str]]
    # The least and the most pages.
    limits: tuple[int, int] | None

    @staticmethod
    def read(request: dict[str, Any]) -> "Request":
        def names(types: list[Any]) -> list[str]:
            return [each["node"].lower() for each in types]

        functions, globals_, memory = request["ast"]["args"]
        signatures = [each["args"][0]["args"] for each in functions]
        kinds = [each["args"][0] for each in globals_]
        return Request(
            request["text"],
            [(names(parameters), names(results)) for parameters, results in signatures],
            [("var" if kind["node"] == "Mutable" else "const", names(kind["args"])[0]) for kind in kinds],
            tuple(memory["args"]) or None,
        )

    def may_be_huge(self) -> bool:
        return self.limits is not None and self.limits["memory.grow" in self.text] > MOST_PAGES


@dataclass
class Run:
    outcomes: list[Outcome]
    # The final state, if the engine shows it.
    globals: list[int] | None = None
    memory: bytes | bytearray = b""


def listed(items: Iterable[str]) -> str:
    return "[" + ", ".join(items) + "]"


def value(of_type: str, number: int) -> str:
    return f"{of_type}.const {number % (1 << int(of_type[1:]))}"


def nonzero_bytes(memory: bytes | bytearray) -> Iterable[tuple[int, int]]:
    blank = bytes(1024)
    for start in range(0, len(memory), len(blank)):
        if (part := memory[start : start + len(blank)]) != blank:
            yield from ((start + found.start(), part[found.start()]) for found in re.finditer(b"[^\0]", part))


def answer(operation: str, request: Request, run: Run) -> str:
    results = listed("[trap]" if own is None else listed(value(*each) for each in own) for own in run.outcomes)
    if operation == "results":
        return results
    if run.globals is None:
        raise Skip("this engine does not show its store; ask for `--op type,results`")
    pairs = zip(request.globals, run.globals, strict=True)
    globals_ = listed(f"global ({kind} {own}) {value(own, number)}" for (kind, own), number in pairs)
    size = f"memory {len(run.memory) // PAGE} {request.limits[1]}" if request.limits else "no memory"
    content = ", ".join(f"{address} |-> {byte}" for address, byte in nonzero_bytes(run.memory))
    return f"{results}; {globals_}; {size}; {{{content}}}"


def serve(is_valid: Callable[[Request], bool], run: Callable[[Request], Run]) -> None:
    for line in sys.stdin:
        message = json.loads(line)
        operation, request = message["op"], Request.read(message)
        reply: dict[str, str | None]
        try:
            if operation == "type":
                reply = {"result": "valid" if is_valid(request) else None}
            elif request.may_be_huge():
                reply = {"skip": f"the memory may have over {MOST_PAGES} pages"}
            else:
                reply = {"result": answer(operation, request, run(request))}
        except Skip as reason:
            reply = {"skip": str(reason)}
        print(json.dumps({"id": message["id"], **reply}), flush=True)
