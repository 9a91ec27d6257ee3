"""A call-by-value evaluator with closures and a store."""

from typing import Any

from syntax import Term

Value = tuple[Any, ...]


class Machine:
    def __init__(self) -> None:
        self.store: list[Value] = []

    def run(self, term: Term, scope: dict[str, Value]) -> Value:
        match term:
            case ("variable", name):
                return scope[name]
            case ("lambda", name, _, body):
                return ("closure", name, body, scope)
            case ("apply", function, argument):
                closure, given = self.run(function, scope), self.run(argument, scope)
                return self.run(closure[2], closure[3] | {closure[1]: given})
            case ("if", test, then, otherwise):
                return self.run(then if self.run(test, scope)[1] else otherwise, scope)
            case ("let", name, bound, body):
                return self.run(body, scope | {name: self.run(bound, scope)})
            case (";", first, second):
                self.run(first, scope)
                return self.run(second, scope)
            case ("record", fields):
                return ("record", {label: self.run(field, scope) for label, field in fields.items()})
            case (".", record, label):
                return tuple(self.run(record, scope)[1][label])
            case ("ref", contents):
                self.store.append(self.run(contents, scope))
                return ("location", len(self.store) - 1)
            case ("!", cell):
                return self.store[self.run(cell, scope)[1]]
            case (":=", cell, contents):
                location, stored = self.run(cell, scope), self.run(contents, scope)
                self.store[location[1]] = stored
                return ("unit",)
        return term


def show_value(value: Value) -> str:
    match value:
        case ("bool", truth):
            return "true" if truth else "false"
        case ("closure", name, *_):
            return f"(lambda {name}. ...)"
        case ("location", number):
            return f"<loc #{number}>"
        case ("record", fields):
            return "{" + ", ".join(f"{label}={show_value(field)}" for label, field in fields.items()) + "}"
    return "unit"
