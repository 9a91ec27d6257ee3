"""Wasmtime, behind the protocol."""

from typing import Any

import wasmtime
from protocol import Outcome, Request, Run, serve

ENGINE = wasmtime.Engine()


def is_valid(request: Request) -> bool:
    try:
        wasmtime.Module.validate(ENGINE, wasmtime.wat2wasm(request.text))
    except wasmtime.WasmtimeError:
        return False
    return True


def run(request: Request) -> Run:
    store = wasmtime.Store(ENGINE)
    exports: Any = wasmtime.Instance(store, wasmtime.Module(ENGINE, request.text), []).exports(store)

    def call(index: int, parameters: list[str], results: list[str]) -> Outcome:
        try:
            found = exports[f"f{index}"](store, *[0] * len(parameters))
        except wasmtime.Trap:
            return None
        return list(zip(results, [found] if len(results) == 1 else found or [], strict=True))

    outcomes = [call(index, *signature) for index, signature in enumerate(request.signatures)]
    globals_ = [exports[f"g{index}"].value(store) for index in range(len(request.globals))]
    return Run(outcomes, globals_, exports["memory"].read(store) if request.limits else b"")


if __name__ == "__main__":
    serve(is_valid, run)
