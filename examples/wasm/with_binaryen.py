"""Binaryen's validator and interpreter, behind the protocol. They do not show the store.

Binaryen reads only the folded text format, so Wasmtime turns the text into a binary.
"""

import re
import subprocess
import tempfile

import wasmtime
from protocol import Outcome, Request, Run, Skip, serve

FEATURES = ["--mvp-features", "--enable-sign-ext", "--enable-multivalue", "--enable-mutable-globals"]


def optimise(text: str, *options: str) -> subprocess.CompletedProcess[str]:
    if re.search(r"(block|loop|if) \(param i", text):
        raise Skip("this version of Binaryen has no blocks with parameters")
    with tempfile.NamedTemporaryFile(suffix=".wasm") as file:
        file.write(wasmtime.wat2wasm(text))
        file.flush()
        return subprocess.run(["wasm-opt", "--quiet", *FEATURES, *options, file.name], capture_output=True, text=True)


def is_valid(request: Request) -> bool:
    try:
        return optimise(request.text).returncode == 0
    except wasmtime.WasmtimeError:
        return False


def run(request: Request) -> Run:
    done = optimise(request.text, "--fuzz-exec-before")
    if done.returncode != 0:
        raise Skip("Binaryen rejects the module")

    def outcome(report: str, results: list[str]) -> Outcome:
        numbers = re.findall(r"-?\d+", report.partition("=>")[2])
        return None if "[trap" in report else list(zip(results, map(int, numbers), strict=True))

    reports = done.stdout.split("[fuzz-exec] calling ")[1:]
    return Run([outcome(report, results) for report, (_, results) in zip(reports, request.signatures, strict=True)])


if __name__ == "__main__":
    serve(is_valid, run)
