"""Modules from Binaryen's generator, brought within the integer part of WebAssembly.

It cannot be told to leave out floats, imports or tables. So each float becomes an integer of its width, each
operation on floats becomes one on integers, its log becomes a hash in a global, and an indirect call gives zeros.
"""

import random
import re
import subprocess
import tempfile
import zlib

FEATURES = ["--mvp-features", "--enable-sign-ext", "--enable-multivalue", "--enable-mutable-globals"]
# The sizes of the generator's input. Its modules are about as many bytes.
INPUT_BYTES = [1024, 4096, 16384]
OPERATIONS = (
    dict.fromkeys(["abs", "ceil", "floor"], "clz")
    | dict.fromkeys(["neg", "trunc"], "ctz")
    | dict.fromkeys(["sqrt", "nearest"], "popcnt")
    | {"div": "xor", "min": "and", "max": "or", "copysign": "rotl"}
    | {name: f"{name}_s" for name in ("lt", "gt", "le", "ge")}
)


def conversion(found: re.Match[str]) -> str:
    to, source = found.group(1), found.group(2)
    return "nop" if to == source else "i32.wrap_i64" if to == "32" else "i64.extend_i32_s"


def constant(found: re.Match[str]) -> str:
    return f"i{found.group(1)}.const {zlib.crc32(found.group(2).encode()) % 256}"


def logger(found: re.Match[str]) -> str:
    widening = "i64.extend_i32_u" * found.group(1).endswith("32")
    hashing = "global.get $log i64.const 31 i64.mul i64.add global.set $log"
    return f"(func (param {found.group(1)}) local.get 0 {widening} {hashing})"


def lowered(text: str) -> str:
    text = re.sub(r"[if](32|64)\.(?:convert|demote|promote|reinterpret|trunc)_[if](32|64)(?:_[su])?", conversion, text)
    text = re.sub(r"f(32|64)\.const ([^ )\n]+)", constant, text)
    text = re.sub(r"f(32|64)\.(\w+)", lambda own: f"i{own[1]}.{OPERATIONS.get(own[2], own[2])}", text)
    text = re.sub(r"\bf(32|64)\b", r"i\1", text)
    text = re.sub(r'\(import "fuzzing-support" "log-(\w+)".*', logger, text)
    text = re.sub(r"call_indirect \(type (\d+)\)", r"drop call $zeros\1", text)
    text = re.sub(r'^  \((table|elem|data) .*|^  \(export "memory".*', "", text.rstrip()[:-1], flags=re.MULTILINE)
    for index, signature in re.findall(r"\(type \(;(\d+);\) \(func(.*)", text):
        zeros = "".join(f" {own}.const 0" for own in re.findall(r"i\d\d", signature.partition("result")[2]))
        text += f"(func $zeros{index} (type {index}){zeros})"
    globals_ = "".join(f'(export "g{at}" (global {at}))' for at in range(text.count("(global (;") + 1))
    return text + f'(global $log (mut i64) (i64.const 0)) {globals_} (export "memory" (memory 0)))'


def generate(source: random.Random) -> str:
    with tempfile.NamedTemporaryFile() as given, tempfile.NamedTemporaryFile(suffix=".wasm") as made:
        given.write(source.randbytes(source.choice(INPUT_BYTES)))
        given.flush()
        subprocess.run(["wasm-opt", "-ttf", given.name, *FEATURES, "-o", made.name], check=True, capture_output=True)
        return lowered(subprocess.run(["wasm2wat", made.name], check=True, capture_output=True, text=True).stdout)
