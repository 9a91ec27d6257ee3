"""Reads the binary format: all of the integer part, and enough of the rest to say what a function touches."""

from collections.abc import Callable
from typing import TypeVar

from opcodes import ACCESSES, BLOCKS, INDEXED, PLAIN, TYPES
from syntax import MOST_PAGES, Function, FuncType, Global, Instruction, Module, walk, width

T = TypeVar("T")
ELSE, END = 0x05, 0x0B
KINDS = ["function", "table", "memory", "global", "tag"]


class Unreadable(Exception):
    """It says what the module has that this reader does not know."""


class Reader:
    def __init__(self, data: bytes, types: list[FuncType]) -> None:
        self.data, self.at, self.types = data, 0, types

    def take(self, count: int) -> bytes:
        self.at += count
        if self.at > len(self.data):
            raise Unreadable("a malformed binary")
        return self.data[self.at - count : self.at]

    def byte(self) -> int:
        return self.take(1)[0]

    def number(self, signed: bool = False) -> int:
        value = shift = 0
        while True:
            byte = self.byte()
            value, shift = value | (byte & 0x7F) << shift, shift + 7
            if byte < 0x80:
                return value - (1 << shift) if signed and byte & 0x40 else value

    def part(self) -> bytes:
        return self.take(self.number())

    def vector(self, item: Callable[[], T]) -> list[T]:
        return [item() for _ in range(self.number())]

    def value_type(self) -> str:
        code = self.byte()
        if code not in TYPES:
            raise Unreadable("references")
        return TYPES[code]

    def function_type(self) -> FuncType:
        if self.byte() != 0x60:
            raise Unreadable("references")
        return FuncType(tuple(self.vector(self.value_type)), tuple(self.vector(self.value_type)))

    def type_use(self) -> FuncType:
        index = self.number()
        if index >= len(self.types):
            raise Unreadable("a type index out of range, which the rules' syntax cannot state")
        return self.types[index]

    def block_type(self) -> FuncType:
        code = self.byte()
        if code == 0x40:
            return FuncType((), ())
        self.at -= 1
        return FuncType((), (self.value_type(),)) if 0x40 < code < 0x80 else self.type_use()

    def limits(self) -> tuple[int, int]:
        flags = self.byte()
        if flags > 1:
            raise Unreadable("shared or 64-bit memories")
        return self.number(), self.number() if flags else MOST_PAGES

    def memory_index(self) -> None:
        if self.number():
            raise Unreadable("several memories")

    def body(self) -> list[Instruction]:
        """Up to an `else` or an `end`, and past that."""
        instructions = []
        while (opcode := self.byte()) not in (ELSE, END):
            instructions.append(self.instruction(opcode))
        return instructions

    def instruction(self, opcode: int) -> Instruction:
        if opcode in PLAIN:
            return Instruction(PLAIN[opcode][1], PLAIN[opcode][0])
        if opcode in INDEXED:
            return Instruction(INDEXED[opcode], numbers=(self.number(),))
        if opcode in (0x41, 0x42):
            of_type = "i32" if opcode == 0x41 else "i64"
            return Instruction("const", of_type, (self.number(signed=True) % (1 << width(of_type)),))
        if opcode in ACCESSES:
            exponent = self.number()
            if exponent >= 64:
                raise Unreadable("several memories")
            return Instruction(ACCESSES[opcode][1], ACCESSES[opcode][0], (1 << exponent, self.number()))
        if opcode in BLOCKS:
            signature, bodies = self.block_type(), [self.body()]
            if opcode == 0x04:
                bodies.append(self.body() if self.data[self.at - 1] == ELSE else [])
            return Instruction(BLOCKS[opcode], signature=signature, bodies=tuple(bodies))
        return self.rare_instruction(opcode)

    def rare_instruction(self, opcode: int) -> Instruction:
        if opcode == 0x0E:
            return Instruction("br_table", numbers=(*self.vector(self.number), self.number()))
        if opcode in (0x3F, 0x40):
            self.memory_index()
            return Instruction("memory.size" if opcode == 0x3F else "memory.grow")
        if opcode == 0x1C:
            types = self.vector(self.value_type)
            if len(types) != 1:
                raise Unreadable("a `select` of no type or of several, which the rules' syntax cannot state")
            return Instruction("select", types[0])
        if opcode in (0x43, 0x44):
            self.take(4 if opcode == 0x43 else 8)
            return Instruction("const", "f32")
        if opcode == 0x11:
            return Instruction("call_indirect", signature=self.type_use(), numbers=(self.number(),))
        if opcode == 0xD0:
            return Instruction("ref.null", numbers=(self.number(),))
        if opcode == 0xFC and self.number() < 8:
            return Instruction("operation", "f32")
        raise Unreadable("vector, bulk, reference or later instructions")


def read_import(reader: Reader, module: Module) -> None:
    reader.part(), reader.part()
    kind = reader.byte()
    module.extras.add("imports")
    if kind == 0:
        module.functions.append(Function(reader.type_use()))
    elif kind == 1:
        reader.value_type(), reader.limits()
    elif kind == 2:
        module.memories.append(reader.limits())
        module.extras.add("an imported memory")
    elif kind == 3:
        module.globals.append(Global(reader.value_type(), reader.byte() == 1, None))
    else:
        raise Unreadable("exceptions")


def read_elements(reader: Reader, module: Module) -> None:
    flags = reader.number()
    if flags & 3 == 2:
        reader.number()
    if not flags & 1:
        reader.body()
    if flags & 3:
        reader.value_type() if flags & 4 else reader.byte()
    if flags & 4:
        items = [each for body in reader.vector(reader.body) for each in body]
        module.referenced.update(each.numbers[0] for each in items if each.name == "ref.func")
    else:
        module.referenced.update(reader.vector(reader.number))


def read_data(reader: Reader, module: Module) -> None:
    flags = reader.number()
    if flags == 2:
        reader.memory_index()
    offset, content = [] if flags == 1 else reader.body(), reader.part()
    module.data.extend([(offset, content)] * (flags != 1))


def read_code(reader: Reader, module: Module, function: Function) -> None:
    code = Reader(reader.part(), reader.types)
    try:
        for _ in range(code.number()):
            count, of_type = code.number(), code.value_type()
            if count > 50_000:
                raise Unreadable("more locals than engines allow")
            function.locals += [of_type] * count
        function.body = code.body()
    except Unreadable as error:
        module.extras.add(str(error))
    module.referenced.update(each.numbers[0] for each in walk(function.body or []) if each.name == "ref.func")


def read(data: bytes) -> Module:
    whole, module, own = Reader(data[8:], []), Module(), []
    while whole.at < len(whole.data):
        section, reader = whole.byte(), Reader(whole.part(), whole.types)
        extra = {4: "tables", 8: "a start function", 9: "tables", 11: "data segments", 13: "exceptions"}.get(section)
        module.extras.update([extra] if extra else [])
        if section == 8:
            module.start = reader.number()
        for at in range(reader.number() if section in (1, 2, 3, 5, 6, 7, 9, 10, 11) else 0):
            if section == 1:
                whole.types.append(reader.function_type())
            elif section == 2:
                read_import(reader, module)
            elif section == 3:
                own.append(Function(reader.type_use()))
                module.functions.append(own[-1])
            elif section == 5:
                module.memories.append(reader.limits())
            elif section == 6:
                module.globals.append(Global(reader.value_type(), reader.byte() == 1, reader.body()))
            elif section == 7:
                module.exports.append((reader.part().decode(errors="replace"), KINDS[reader.byte()], reader.number()))
            elif section == 9:
                read_elements(reader, module)
            elif section == 10:
                read_code(reader, module, own[at])
            else:
                read_data(reader, module)
    return module
