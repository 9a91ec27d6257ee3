"""Pywasm, behind the protocol. Wasmtime only turns the text into a binary."""

import io
import struct

import pywasm  # type: ignore[import-untyped]
import wasmtime
from protocol import Outcome, Request, Run, Skip, serve

# It has no exception of its own for a trap.
TRAPS = (AssertionError, ZeroDivisionError, IndexError, struct.error)


def is_valid(_: Request) -> bool:
    raise Skip("pywasm has no validator")


def run(request: Request) -> Run:
    runtime = pywasm.core.Runtime()
    instance = runtime.instance(pywasm.core.ModuleDesc.from_reader(io.BytesIO(wasmtime.wat2wasm(request.text))))

    def call(index: int, parameters: list[str], results: list[str]) -> Outcome:
        # A trap leaves its frames behind.
        runtime.machine.stack = pywasm.core.Stack()
        try:
            return list(zip(results, runtime.invocate(instance, f"f{index}", [0] * len(parameters)), strict=True))
        except TRAPS:
            return None

    outcomes = [call(index, *signature) for index, signature in enumerate(request.signatures)]
    globals_ = [runtime.exported_global(instance, f"g{at}").data.into_all() for at in range(len(request.globals))]
    return Run(outcomes, globals_, runtime.exported_memory(instance, "memory").data if request.limits else b"")


if __name__ == "__main__":
    serve(is_valid, run)
