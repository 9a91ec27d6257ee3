"""Runs L1: in one big step with environments, and in small steps with substitution."""

import operator

from syntax import Tree

ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul}
TESTS = {"=": operator.eq, "<": operator.lt, ">": operator.gt, "<=": operator.le, ">=": operator.ge}
TESTS |= {"and": operator.and_, "or": operator.or_}
# For each form, the positions of the operands that are evaluated, in order.
STRICT = {"binary": [2, 3], "apply": [1, 2], "::": [1, 2], "let": [3]}
STRICT |= {form: [1] for form in ["if", "match", "isempty", "hd", "tl", "just"]}


class Failure(Exception):
    """The result `error`."""


def binary(symbol: str, left: int, right: int) -> Tree:
    if symbol in TESTS:
        return ("bool", TESTS[symbol](left, right))
    if symbol in ARITHMETIC:
        return ("int", ARITHMETIC[symbol](left, right))
    if right == 0:
        raise Failure
    quotient = abs(left) // abs(right)
    return ("int", quotient if (left < 0) == (right < 0) else -quotient)


def inspect(word: str, value: Tree) -> Tree:
    if word == "isempty":
        return ("bool", value[0] == "nil")
    if value[0] == "nil":
        raise Failure
    return tuple(value[1 if word == "hd" else 2])


def evaluate(term: Tree, scope: dict[str, Tree]) -> Tree:
    match term:
        case ("int" | "bool", _):
            return term
        case ("var", name):
            return scope[name]
        case ("binary", symbol, left, right):
            return binary(symbol, evaluate(left, scope)[1], evaluate(right, scope)[1])
        case ("if", test, then, otherwise):
            return evaluate(then if evaluate(test, scope)[1] else otherwise, scope)
        case ("fn", name, _, body):
            return ("closure", name, body, scope)
        case ("apply", function, argument):
            _, name, body, captured = evaluate(function, scope)
            return evaluate(body, captured | {name: evaluate(argument, scope)})
        case ("let", name, _, bound, body):
            return evaluate(body, scope | {name: evaluate(bound, scope)})
        case ("rec", name, _, function, body):
            inner = dict(scope)
            inner[name] = evaluate(function, inner)
            return evaluate(body, inner)
        case ("nil" | "nothing" as word, _):
            return (word,)
        case ("::", head, tail):
            return ("::", evaluate(head, scope), evaluate(tail, scope))
        case ("just", operand):
            return ("just", evaluate(operand, scope))
        case ("isempty" | "hd" | "tl" as word, operand):
            return inspect(word, evaluate(operand, scope))
        case ("match", subject, empty, names, full):
            form, *fields = evaluate(subject, scope)
            if form in ("nil", "nothing"):
                return evaluate(empty, scope)
            return evaluate(full, scope | dict(zip(names, fields, strict=True)))
    raise ValueError(term)


def substitute(values: dict[str, Tree], term: Tree) -> Tree:
    """The values are closed, so nothing can be captured."""

    def under(names: list[str], body: Tree) -> Tree:
        return substitute({name: value for name, value in values.items() if name not in names}, body)

    match term:
        case ("var", name):
            return values.get(name, term)
        case ("int" | "bool" | "nil" | "nothing", _):
            return term
        case ("fn", name, annotation, body):
            return ("fn", name, annotation, under([name], body))
        case ("let", name, annotation, bound, body):
            return ("let", name, annotation, under([], bound), under([name], body))
        case ("rec", name, annotation, function, body):
            return ("rec", name, annotation, under([name], function), under([name], body))
        case ("match", subject, empty, names, full):
            return ("match", under([], subject), under([], empty), names, under(names, full))
    return tuple(part if isinstance(part, str) else substitute(values, part) for part in term)


def step(term: Tree) -> Tree | None:
    """The next term, or None for a value."""
    for at in STRICT.get(term[0], []):
        if (stepped := step(term[at])) is not None:
            return (*term[:at], stepped, *term[at + 1 :])
    match term:
        case ("binary", symbol, left, right):
            return binary(symbol, left[1], right[1])
        case ("if", (_, truth), then, otherwise):
            return tuple(then if truth else otherwise)
        case ("apply", (_, name, _, body), value) | ("let", name, _, value, body):
            return substitute({name: value}, body)
        case ("rec", name, annotation, (_, parameter, source, inner) as function, body):
            # The copy that goes round the function's body must not hide its parameter.
            own = name + "'" * (parameter == name)
            again = ("rec", own, annotation, function, inner)
            return substitute({name: ("fn", parameter, source, again)}, body)
        case ("isempty" | "hd" | "tl" as word, value):
            return inspect(word, value)
        case ("match", ("nil" | "nothing", _), empty, _, _):
            return tuple(empty)
        case ("match", (_, *fields), _, names, full):
            return substitute(dict(zip(names, fields, strict=True)), full)
    return None
