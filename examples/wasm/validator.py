"""A validator for the integer part of WebAssembly."""

from dataclasses import dataclass, replace

from opcodes import ARITHMETIC, RELATIONS
from syntax import MOST_PAGES, FuncType, Instruction, Module, accessed_bits, conversion_source


class Invalid(Exception):
    pass


def require(condition: object) -> None:
    if not condition:
        raise Invalid


@dataclass(frozen=True)
class Context:
    module: Module
    locals: list[str]
    # Innermost first. The last is the function's own.
    labels: tuple[tuple[str, ...], ...]

    def label(self, index: int) -> tuple[str, ...]:
        require(index < len(self.labels))
        return self.labels[index]


class Stack:
    """The operands of one block. None is an operand of any type."""

    def __init__(self, types: tuple[str, ...]) -> None:
        self.types: list[str | None] = list(types)
        self.reachable = True

    def pop(self, wanted: str | None = None) -> str | None:
        require(self.types or not self.reachable)
        found = self.types.pop() if self.types else None
        require(found is None or wanted is None or found == wanted)
        return found

    def pop_all(self, wanted: tuple[str, ...]) -> list[str | None]:
        return [self.pop(each) for each in reversed(wanted)][::-1]

    def apply(self, operands: tuple[str, ...], results: tuple[str, ...]) -> None:
        self.pop_all(operands)
        self.types += results

    def leave(self, operands: tuple[str, ...]) -> None:
        self.pop_all(operands)
        self.types, self.reachable = [], False


def check_block(context: Context, label: tuple[str, ...], signature: FuncType, body: list[Instruction]) -> None:
    inner, stack = replace(context, labels=(label, *context.labels)), Stack(signature.parameters)
    for instruction in body:
        check(inner, stack, instruction)
    stack.pop_all(signature.results)
    require(not stack.types)


def check(context: Context, stack: Stack, instruction: Instruction) -> None:
    name, signature = instruction.name, instruction.signature
    if instruction.bodies:
        for body in instruction.bodies:
            check_block(context, signature.parameters if name == "loop" else signature.results, signature, body)
        stack.apply(signature.parameters + ("i32",) * (name == "if"), signature.results)
    elif name in ("br", "return", "unreachable"):
        stack.leave(context.label(instruction.numbers[0] if name == "br" else -1) if name != "unreachable" else ())
    elif name == "br_table":
        stack.pop("i32")
        default = context.label(instruction.numbers[-1])
        for label in map(context.label, instruction.numbers[:-1]):
            require(len(label) == len(default))
            operands = stack.pop_all(label)
            stack.types += operands
        stack.leave(default)
    elif name == "drop":
        stack.pop()
    elif name == "select" and not instruction.type:
        stack.pop("i32")
        second = stack.pop()
        first = stack.pop(second)
        stack.types.append(first or second)
    else:
        stack.apply(*type_of(context, instruction))


def type_of(context: Context, instruction: Instruction) -> tuple[tuple[str, ...], tuple[str, ...]]:
    module, name, own = context.module, instruction.name, (instruction.type,)
    index = instruction.numbers[0] if instruction.numbers else 0
    if name == "br_if":
        return (*context.label(index), "i32"), context.label(index)
    if name == "call":
        require(index < len(module.functions))
        return module.functions[index].signature.parameters, module.functions[index].signature.results
    if name.startswith("local."):
        require(index < len(context.locals))
        own = (context.locals[index],)
        return own * (name != "local.get"), own * (name != "local.set")
    if name.startswith("global."):
        require(index < len(module.globals))
        require(name == "global.get" or module.globals[index].mutable)
        own = (module.globals[index].type,)
        return ((), own) if name == "global.get" else (own, ())
    if name.startswith(("load", "store")):
        require(module.memories and instruction.numbers[1] < 1 << 32)
        require(8 * instruction.numbers[0] <= accessed_bits(instruction))
        return (("i32",), own) if name.startswith("load") else (("i32", *own), ())
    if name.startswith("memory."):
        require(module.memories)
        return ("i32",) * (name == "memory.grow"), ("i32",)
    if name in ("nop", "const", "select"):
        return (*own, *own, "i32") * (name == "select"), own * (name != "nop")
    count = 2 if name in ARITHMETIC or name in RELATIONS else 1
    return (conversion_source(name) or instruction.type,) * count, ("i32",) if name in ("eqz", *RELATIONS) else own


def validate(module: Module) -> None:
    require(all(least <= most <= MOST_PAGES for least, most in module.memories))
    for each in module.globals:
        require([(own.name, own.type) for own in each.initial or []] == [("const", each.type)])
    for function in module.functions:
        context = Context(module, [*function.signature.parameters, *function.locals], ())
        results = function.signature.results
        check_block(context, results, FuncType((), results), function.body or [])
