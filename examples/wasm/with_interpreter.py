"""The small interpreter in this folder, behind the protocol. Wasmtime only turns the text into a binary."""

import binary
import wasmtime
from evaluator import Instance
from numerics import Trap
from protocol import Outcome, Request, Run, serve
from syntax import Module
from validator import Invalid, validate


def is_valid(request: Request) -> bool:
    try:
        validate(binary.read(bytes(wasmtime.wat2wasm(request.text))))
    except (wasmtime.WasmtimeError, Invalid):
        return False
    return True


def run_module(module: Module, instance: Instance) -> Run:
    def call(index: int) -> Outcome:
        signature = module.functions[index].signature
        try:
            return list(zip(signature.results, instance.call(index, [0] * len(signature.parameters)), strict=False))
        except Trap:
            return None

    return Run([call(index) for index in range(len(module.functions))], instance.globals, instance.memory)


def run(request: Request) -> Run:
    module = binary.read(bytes(wasmtime.wat2wasm(request.text)))
    return run_module(module, Instance(module))


if __name__ == "__main__":
    serve(is_valid, run)
