"""An evaluator for valid modules in the integer part of WebAssembly."""

from numerics import Trap, binary, signed, unary
from opcodes import ARITHMETIC, RELATIONS
from syntax import PAGE, Instruction, Module, accessed_bits, width

# What a body gives if it ran to its end, and if it returned. Otherwise it gives the label that it branches to.
FELL, RETURNED = -1, 1 << 32


class Instance:
    def __init__(self, module: Module) -> None:
        self.module = module
        self.globals = [each.initial[0].numbers[0] if each.initial else 0 for each in module.globals]
        least, self.most_pages = module.memories[0] if module.memories else (0, 0)
        self.memory = bytearray(least * PAGE)

    def call(self, index: int, arguments: list[int]) -> list[int]:
        function = self.module.functions[index]
        stack: list[int] = []
        self.run(function.body or [], stack, arguments + [0] * len(function.locals))
        return stack[len(stack) - len(function.signature.results) :]

    def run(self, body: list[Instruction], stack: list[int], locals_: list[int]) -> int:
        for instruction in body:
            if (label := self.step(instruction, stack, locals_)) != FELL:
                return label
        return FELL

    def block(self, instruction: Instruction, stack: list[int], locals_: list[int]) -> int:
        signature, is_loop = instruction.signature, instruction.name == "loop"
        body = instruction.bodies[instruction.name == "if" and stack.pop() == 0]
        height = len(stack) - len(signature.parameters)
        arity = len(signature.parameters if is_loop else signature.results)
        while (label := self.run(body, stack, locals_)) == 0:
            del stack[height : len(stack) - arity]
            if not is_loop:
                return FELL
        return label if label == FELL else label - 1

    def step(self, instruction: Instruction, stack: list[int], locals_: list[int]) -> int:
        name, numbers = instruction.name, instruction.numbers
        if instruction.bodies:
            return self.block(instruction, stack, locals_)
        if name in ("br", "br_if"):
            return numbers[0] if name == "br" or stack.pop() else FELL
        if name == "br_table":
            return numbers[min(stack.pop(), len(numbers) - 1)]
        if name == "return":
            return RETURNED
        if name == "call":
            first = len(stack) - len(self.module.functions[numbers[0]].signature.parameters)
            stack[first:] = self.call(numbers[0], stack[first:])
        elif name in ("local.get", "global.get"):
            stack.append((locals_ if name == "local.get" else self.globals)[numbers[0]])
        elif name in ("local.set", "global.set"):
            (locals_ if name == "local.set" else self.globals)[numbers[0]] = stack.pop()
        elif name == "local.tee":
            locals_[numbers[0]] = stack[-1]
        elif name.startswith(("load", "store", "memory")):
            self.access(instruction, stack)
        else:
            compute(instruction, stack)
        return FELL

    def access(self, instruction: Instruction, stack: list[int]) -> None:
        name, pages = instruction.name, len(self.memory) // PAGE
        if name == "memory.size":
            return stack.append(pages)
        if name == "memory.grow":
            more = stack.pop()
            fits = pages + more <= self.most_pages
            self.memory += bytes(more * PAGE if fits else 0)
            return stack.append(pages if fits else 0xFFFFFFFF)
        bits, value = accessed_bits(instruction), stack.pop() if name.startswith("store") else 0
        start = stack.pop() + instruction.numbers[1]
        end = start + bits // 8
        if end > len(self.memory):
            raise Trap
        if name.startswith("store"):
            self.memory[start:end] = (value % (1 << bits)).to_bytes(bits // 8, "little")
        else:
            value = int.from_bytes(self.memory[start:end], "little")
            stack.append((signed(bits, value) if name.endswith("_s") else value) % (1 << width(instruction.type)))


def compute(instruction: Instruction, stack: list[int]) -> None:
    name = instruction.name
    if name == "const":
        stack.append(instruction.numbers[0])
    elif name == "select":
        condition, second, first = stack.pop(), stack.pop(), stack.pop()
        stack.append(first if condition else second)
    elif name == "drop":
        stack.pop()
    elif name == "unreachable":
        raise Trap
    elif name != "nop":
        bits, last = width(instruction.type), stack.pop()
        has_two = name in ARITHMETIC or name in RELATIONS
        stack.append((binary(name, bits, stack.pop(), last) if has_two else unary(name, bits, last)) % (1 << bits))
