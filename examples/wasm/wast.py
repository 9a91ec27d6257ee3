"""Holds the `wasm` rules to scripts of the official test suite, and counts what lies outside them and why.

A function is judged if it and all that it may call are within the rules, whatever else its module has.
"""

import argparse
import sys
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

import binary
import sexpr
import wasmtime
from protocol import listed, value
from rules import Failed, Rules
from sexpr import Form
from subset import EVERYTHING, MEMORY, Footprint, footprints, global_obstacle, parts_text, whole_obstacle
from syntax import Module

JUDGED = ("assert_return", "assert_trap", "assert_invalid")
ACTIONS = ("invoke", "get")
FIELDS = ("func", "memory", "global", "type", "table", "import", "export", "data", "elem", "start")
LOST = "the store was changed by something that was skipped"


class Outside(Exception):
    """It says why the rules cannot judge a command."""


@dataclass
class Action:
    command: Form
    instructions: str
    footprint: Footprint
    # None if any result will do.
    expected: str | None


@dataclass
class Instance:
    module: Module
    footprints: list[Footprint]
    store: str
    # The parts of the store that the rules have lost track of.
    lost: set[str] = field(default_factory=set)
    waiting: list[Action] = field(default_factory=list)

    def can_run(self, footprint: Footprint) -> bool:
        """If not, what it would have written is lost."""
        is_lost = footprint.reads and (EVERYTHING in self.lost or footprint.reads & self.lost)
        self.lost |= footprint.writes if footprint.obstacle or is_lost else set()
        return not (footprint.obstacle or is_lost)


def decoded(form: Form) -> Module:
    words = [each.head for each in form.items if not each.head.startswith("$")]
    strings = b"".join(sexpr.string(each) for each in form.items if each.head.startswith('"'))
    if words[:1] in (["definition"], ["instance"]):
        raise Outside("module definitions")
    try:
        if words[:1] == ["binary"]:
            return binary.read(strings)
        return binary.read(bytes(wasmtime.wat2wasm(strings.decode() if words[:1] == ["quote"] else form.text)))
    except binary.Unreadable as error:
        raise Outside(str(error)) from error
    except (wasmtime.WasmtimeError, UnicodeDecodeError, IndexError) as error:
        raise Outside("a module that does not assemble") from error


def constant(form: Form) -> str:
    if form.head not in ("i32.const", "i64.const"):
        raise Outside("floats" if form.head.startswith("f") else "vectors or references")
    digits = form.items[0].head.replace("_", "")
    return value(form.head[:3], int(digits, 16 if "x" in digits else 10))


def instantiate(module: Module) -> Instance:
    """The rules have no data segments, so those are written into the first store."""
    found, content, lost = footprints(module), dict[int, int](), set[str]()
    for offset, data in module.data:
        if [each.name for each in offset] == ["const"]:
            content.update(enumerate(data, offset[0].numbers[0]))
        else:
            lost.add(MEMORY)
    pairs = ", ".join(f"{address} |-> {byte}" for address, byte in content.items() if byte)
    return Instance(module, found, f"store {parts_text(module, found)} {{{pairs}}}", lost)


class Script:
    def __init__(self, rules: Rules, path: Path) -> None:
        self.rules, self.path = rules, path
        self.agreed: Counter[str] = Counter()
        self.skipped: Counter[str] = Counter()
        self.disagreements: list[str] = []
        # By name. The latest also has the name "". A string says why there is no instance.
        self.instances: dict[str, Instance | str] = {}
        self.all: list[Instance] = []
        self.registered: list[Instance] = []
        self.validations: list[tuple[Form, str]] = []

    def skip(self, command: Form, reason: str) -> None:
        self.skipped.update([reason] * (command.head in JUDGED))

    def judge(self, command: Form, expected: str | None, actual: str) -> None:
        if expected not in (None, actual):
            self.disagreements.append(f"{self.path}:{command.line}: expected {expected}, but the rules give {actual}")
        elif expected is not None:
            self.agreed[command.head] += 1

    def define(self, command: Form) -> None:
        names = ["", *[each.head for each in command.items[:2] if each.head.startswith("$")]]
        try:
            module = decoded(command)
        except Outside as reason:
            self.lose_shared_stores()
            return self.instances.update(dict.fromkeys(names, str(reason)))
        if "imports" in module.extras:
            self.lose_shared_stores()
        instance = instantiate(module)
        self.instances.update(dict.fromkeys(names, instance))
        self.all.append(instance)
        self.validations.append((command, f"module {parts_text(module, instance.footprints)}"))
        if module.start is not None and instance.can_run(instance.footprints[module.start]):
            instance.waiting.append(Action(command, f"[call {module.start}]", instance.footprints[module.start], None))

    def lose_shared_stores(self) -> None:
        for instance in self.registered:
            instance.lost.add(EVERYTHING)

    def instance_of(self, form: Form) -> Instance:
        name = next((each.head for each in form.items[:2] if each.head.startswith("$")), "")
        instance = self.instances.get(name, "no such module")
        if isinstance(instance, str):
            raise Outside(instance)
        return instance

    def act(self, command: Form, action: Form) -> None:
        instance, items = self.instance_of(action), [each for each in action.items if each.head[0] != "$"]
        name = sexpr.string(items[0]).decode(errors="replace")
        index = next((at for own, _, at in instance.module.exports if own == name), None)
        if index is None:
            raise Outside("no such export")
        if action.head == "get":
            last, footprint = f"global.get {index}", Footprint(global_obstacle(instance.module.globals[index]))
            footprint.reads.add(str(index))
        else:
            last, footprint = f"call {index}", instance.footprints[index]
        if command.head == "assert_exhaustion":
            return instance.lost.update(footprint.writes)
        if not instance.can_run(footprint):
            raise Outside(footprint.obstacle or LOST)
        expected = "[trap]" if command.head == "assert_trap" else None
        expected = listed(map(constant, command.items[1:])) if command.head == "assert_return" else expected
        instance.waiting.append(Action(command, listed([*map(constant, items[1:]), last]), footprint, expected))

    def read(self, command: Form) -> None:
        first = command.items[0] if command.items else command
        if command.head == "module":
            self.define(command)
        elif command.head == "register":
            self.registered.append(self.instance_of(command))
        elif command.head in ACTIONS or first.head in ACTIONS:
            self.act(command, command if command.head in ACTIONS else first)
        elif command.head == "assert_invalid":
            module = decoded(first)
            if obstacle := whole_obstacle(module):
                raise Outside(obstacle)
            self.validations.append((command, f"module {parts_text(module, [Footprint() for _ in module.functions])}"))
        elif command.head == "assert_trap":
            self.lose_shared_stores()
            raise Outside("a trap while a module is instantiated")

    def perform(self, instance: Instance) -> None:
        # What was lost after an action was queued does not bear on it.
        waiting, store, instance.lost = instance.waiting, instance.store, set()
        while waiting:
            store, results = self.rules.perform(store, [each.instructions for each in waiting])
            for action, result in zip(waiting, results, strict=False):
                if result is None:
                    self.skip(action.command, "the rules ran out of fuel")
                    instance.lost |= action.footprint.writes
                else:
                    self.judge(action.command, action.expected, result)
            rest, waiting = waiting[len(results) :], []
            for action in rest:
                waiting.append(action) if instance.can_run(action.footprint) else self.skip(action.command, LOST)

    def run(self) -> None:
        text = self.path.read_text(encoding="utf-8-sig")
        commands = sexpr.parse(text)
        for command in sexpr.parse(f"(module {text}\n)") if commands and commands[0].head in FIELDS else commands:
            try:
                self.read(command)
            except Outside as reason:
                self.skip(command, str(reason))
        verdicts = self.rules.validate([module for _, module in self.validations])
        for (command, _), is_valid in zip(self.validations, verdicts, strict=True):
            if is_valid is None:
                self.skip(command, "the rules ran out of fuel")
            else:
                self.judge(command, *("valid" if own else "invalid" for own in (command.head == "module", is_valid)))
        for instance in self.all:
            self.perform(instance)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE.wast")
    parser.add_argument("--counterlemma", default="counterlemma", help="the program to run")
    arguments = parser.parse_args()
    agreed, skipped, status = Counter[str](), Counter[str](), 0
    for path in arguments.files:
        script = Script(Rules(arguments.counterlemma), path)
        try:
            script.run()
        except (OSError, UnicodeDecodeError, sexpr.Malformed, Failed) as error:
            print(f"error: {path}: {error}", file=sys.stderr)
            status = 2
            continue
        count, wrong = sum(script.agreed[kind] for kind in JUDGED), script.disagreements
        headline = f"{path.name}: {count} agree, {len(wrong)} disagree, {script.skipped.total()} skipped"
        print(headline, *wrong, sep="\n  ")
        agreed, skipped, status = agreed + script.agreed, skipped + script.skipped, max(status, bool(wrong))
    print("\nagreed", *(f"{agreed[kind]:6}  {kind}" for kind in (*JUDGED, "module")), sep="\n")
    print("skipped", *(f"{count:6}  {reason}" for reason, count in skipped.most_common()), sep="\n")
    return int(status)


if __name__ == "__main__":
    sys.exit(main())
