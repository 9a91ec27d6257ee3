"""Modules, as the binary format has them. A type is its name, such as "i32"."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field

INTEGERS = ("i32", "i64")
PAGE = 65536
MOST_PAGES = 65536


@dataclass(frozen=True)
class FuncType:
    parameters: tuple[str, ...]
    results: tuple[str, ...]


@dataclass
class Instruction:
    """`name` is as in the text format, less the type before its dot, which is `type`."""

    name: str
    type: str = ""
    # A constant, read as unsigned; an index; the labels of a table; or an alignment in bytes and an offset.
    numbers: tuple[int, ...] = ()
    signature: FuncType = FuncType((), ())
    bodies: tuple[list[Instruction], ...] = ()


@dataclass
class Function:
    signature: FuncType
    locals: list[str] = field(default_factory=list)
    # None if it is imported, or has an instruction that `binary` cannot read.
    body: list[Instruction] | None = None


@dataclass
class Global:
    type: str
    mutable: bool
    # None if it is imported.
    initial: list[Instruction] | None


@dataclass
class Module:
    functions: list[Function] = field(default_factory=list)
    globals: list[Global] = field(default_factory=list)
    # The least and the most pages of each.
    memories: list[tuple[int, int]] = field(default_factory=list)
    # A name, a kind and an index.
    exports: list[tuple[str, str, int]] = field(default_factory=list)
    data: list[tuple[list[Instruction], bytes]] = field(default_factory=list)
    start: int | None = None
    # The functions that a table may hold.
    referenced: set[int] = field(default_factory=set)
    # What else it has, such as "tables".
    extras: set[str] = field(default_factory=set)


def walk(body: list[Instruction]) -> Iterator[Instruction]:
    for instruction in body:
        yield instruction
        for inner in instruction.bodies:
            yield from walk(inner)


def width(name: str) -> int:
    return int(name[1:])


def accessed_bits(instruction: Instruction) -> int:
    """For a load or a store."""
    digits = "".join(filter(str.isdigit, instruction.name))
    return int(digits) if digits else width(instruction.type)


def conversion_source(name: str) -> str | None:
    return {"wrap_i64": "i64", "extend_i32_s": "i32", "extend_i32_u": "i32"}.get(name)
