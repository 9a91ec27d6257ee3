"""WABT's validator and interpreter, behind the protocol. They do not show the store."""

import re
import subprocess
import tempfile

from protocol import Outcome, Request, Run, serve


def assemble(text: str, path: str) -> bool:
    command = ["wat2wasm", "-", "--output", path]
    return subprocess.run(command, input=text, text=True, capture_output=True).returncode == 0


def is_valid(request: Request) -> bool:
    return assemble(request.text, "/dev/null")


def caller(index: int, parameters: list[str], results: list[str]) -> str:
    """`wasm-interp` calls only the exports that take nothing."""
    zeros = "".join(f"{each}.const 0 " for each in parameters)
    return f'(func (export "call{index}") (result {" ".join(results)}) {zeros} call {index})'


def run(request: Request) -> Run:
    callers = "".join(caller(index, *signature) for index, signature in enumerate(request.signatures))
    with tempfile.NamedTemporaryFile(suffix=".wasm") as file:
        assemble(re.sub(r'\(export "\w+"\)', "", request.text)[:-1] + callers + ")", file.name)
        output = subprocess.run(["wasm-interp", file.name, "--run-all-exports"], check=True, stdout=subprocess.PIPE)

    def outcome(line: str) -> Outcome:
        return None if "error:" in line else [(own, int(number)) for own, number in re.findall(r"(i\d\d):(\d+)", line)]

    return Run([outcome(line) for line in output.stdout.decode().splitlines()])


if __name__ == "__main__":
    serve(is_valid, run)
