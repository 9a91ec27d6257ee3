"""Which functions of a module lie within the rules, what each touches, and how the rules write them."""

from dataclasses import dataclass, field

from protocol import listed
from syntax import INTEGERS, Function, FuncType, Global, Instruction, Module, accessed_bits, walk

MEMORY, EVERYTHING = "memory", "everything"
STUB = "func [] -> [] locals [] [unreachable]"


@dataclass
class Footprint:
    """Of a function and all that it may call. A part of the store is `MEMORY` or a global's index."""

    obstacle: str | None = None
    reads: set[str] = field(default_factory=set)
    writes: set[str] = field(default_factory=set)

    def covers(self, other: "Footprint") -> bool:
        return self.reads >= other.reads and self.writes >= other.writes and bool(self.obstacle or not other.obstacle)


def foreign_type(*types: str) -> str | None:
    own = next((each for each in types if each and each not in INTEGERS), None)
    return own and {"f32": "floats", "f64": "floats", "v128": "vectors"}.get(own, "references")


def global_obstacle(own: Global) -> str | None:
    if own.initial is None:
        return "imports"
    if [each.name for each in own.initial] != ["const"]:
        return foreign_type(own.type) or "a global whose initial value is not one constant"
    return foreign_type(own.type, own.initial[0].type)


def instruction_obstacle(module: Module, instruction: Instruction) -> str | None:
    name, signature = instruction.name, instruction.signature
    if name in ("call_indirect", "ref.func", "ref.null"):
        return "tables" if name == "call_indirect" else "references"
    if name.startswith("global.") and instruction.numbers[0] < len(module.globals):
        return global_obstacle(module.globals[instruction.numbers[0]])
    if name.startswith(("load", "store", "memory.")) and "an imported memory" in module.extras:
        return "imports"
    return foreign_type(instruction.type, *signature.parameters, *signature.results)


def own_footprint(module: Module, function: Function) -> Footprint:
    if function.body is None:
        return Footprint("imports, or vector, bulk, reference or later instructions", writes={EVERYTHING})
    found = Footprint(foreign_type(*function.signature.parameters, *function.signature.results, *function.locals))
    for each in walk(function.body):
        found.obstacle = found.obstacle or instruction_obstacle(module, each)
        part = str(each.numbers[0]) if each.name.startswith("global.") else MEMORY
        found.reads.update([part] * each.name.startswith(("global.get", "load", "store", "memory.")))
        found.writes.update([part] * each.name.startswith(("global.set", "store", "memory.grow")))
    return found


def callees(module: Module, function: Function) -> set[int]:
    found: set[int] = set()
    for each in walk(function.body or []):
        if each.name == "call":
            found.add(each.numbers[0])
        elif each.name == "call_indirect":
            found.update(at for at in module.referenced if module.functions[at].signature == each.signature)
    return {at for at in found if at < len(module.functions)}


def footprints(module: Module) -> list[Footprint]:
    found = [own_footprint(module, function) for function in module.functions]
    calls = [(found[own], found[at]) for own, each in enumerate(module.functions) for at in callees(module, each)]
    while behind := [(caller, callee) for caller, callee in calls if not caller.covers(callee)]:
        for caller, callee in behind:
            caller.obstacle = caller.obstacle or callee.obstacle
            caller.reads |= callee.reads
            caller.writes |= callee.writes
    return found


def whole_obstacle(module: Module) -> str | None:
    """Why the rules cannot judge its validity, if they cannot."""
    counts = {"function": len(module.functions), "global": len(module.globals), "memory": len(module.memories)}
    names = [name for name, _, _ in module.exports]
    has_bad_export = len(set(names)) < len(names) or any(at >= counts.get(kind, 0) for _, kind, at in module.exports)
    obstacles = [
        *sorted(module.extras),
        *["several memories"] * (len(module.memories) > 1),
        *["exports"] * has_bad_export,
        *map(global_obstacle, module.globals),
        *(own_footprint(module, function).obstacle for function in module.functions),
    ]
    return next(filter(None, obstacles), None)


def signature_text(signature: FuncType) -> str:
    return f"({listed(signature.parameters)} -> {listed(signature.results)})"


def instruction_text(instruction: Instruction) -> str:
    name, own, numbers = instruction.name, instruction.type, instruction.numbers
    if instruction.bodies:
        return f"{name} {signature_text(instruction.signature)} " + " else ".join(map(body_text, instruction.bodies))
    if name == "br_table":
        return f"br_table {listed(map(str, numbers[:-1]))} {numbers[-1]}"
    if name.startswith(("load", "store")):
        stem = name.rstrip("0123456789_su")
        packing = f"{accessed_bits(instruction)} {name.partition('_')[2]} " if stem != name else ""
        return f"{own}.{stem} {packing}offset {numbers[1]} align {numbers[0]}"
    words = [name, own] if name == "select" else [f"{own}.{name}" if own else name, *map(str, numbers)]
    return " ".join(words).strip()


def body_text(body: list[Instruction]) -> str:
    return listed(map(instruction_text, body))


def parts_text(module: Module, left_out: list[Footprint]) -> str:
    """Its functions, globals and memory. What lies outside the rules keeps its index, and is never used."""

    def function_text(own: Function, footprint: Footprint) -> str:
        if footprint.obstacle or own.body is None:
            return STUB
        return f"func {signature_text(own.signature)} locals {listed(own.locals)} {body_text(own.body)}"

    def global_text(own: Global) -> str:
        if global_obstacle(own) or not own.initial:
            return "global (const i32) i32.const 0"
        return f"global ({'var' if own.mutable else 'const'} {own.type}) {instruction_text(own.initial[0])}"

    memory = "(memory {} {})".format(*module.memories[0]) if module.memories else "(no memory)"
    functions = listed(map(function_text, module.functions, left_out))
    return f"{functions} {listed(map(global_text, module.globals))} {memory}"
