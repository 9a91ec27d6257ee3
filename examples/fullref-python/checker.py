"""Algorithmic typing with subtyping, joins and meets."""

from syntax import Term, Type

BOOL, UNIT, TOP = ("Bool",), ("Unit",), ("Top",)


class IllTyped(Exception):
    pass


def is_subtype(lower: Type, upper: Type) -> bool:
    match lower, upper:
        case ("->", takes, gives), ("->", other_takes, other_gives):
            return is_subtype(other_takes, takes) and is_subtype(gives, other_gives)
        case ("Ref", contents), ("Ref", other):
            return is_subtype(contents, other) and is_subtype(other, contents)
        case ("record", fields), ("record", wanted):
            return all(label in fields and is_subtype(fields[label], field) for label, field in wanted.items())
    return upper in (lower, TOP)


def join(left: Type, right: Type) -> Type:
    match left, right:
        case ("->", takes, gives), ("->", other_takes, other_gives):
            parameter = meet(takes, other_takes)
            return TOP if parameter is None else ("->", parameter, join(gives, other_gives))
        case ("record", fields), ("record", others):
            return ("record", {label: join(fields[label], others[label]) for label in fields if label in others})
    return right if is_subtype(left, right) else left if is_subtype(right, left) else TOP


def meet(left: Type, right: Type) -> Type | None:
    match left, right:
        case ("->", takes, gives), ("->", other_takes, other_gives):
            result = meet(gives, other_gives)
            return result and ("->", join(takes, other_takes), result)
        case ("record", fields), ("record", others):
            shared = {label: meet(fields[label], others[label]) for label in fields if label in others}
            return None if None in shared.values() else ("record", fields | others | shared)
    return left if is_subtype(left, right) else right if is_subtype(right, left) else None


def require(found: Type, wanted: Type) -> None:
    if not is_subtype(found, wanted):
        raise IllTyped


def parts(found: Type, form: str) -> Type:
    if found[0] != form:
        raise IllTyped
    return found[1:]


def type_of(term: Term, context: dict[str, Type]) -> Type:
    match term:
        case ("variable", name) if name in context:
            return context[name]
        case ("bool", _):
            return BOOL
        case ("unit",):
            return UNIT
        case ("lambda", name, annotation, body):
            return ("->", annotation, type_of(body, context | {name: annotation}))
        case ("apply", function, argument):
            takes, gives = parts(type_of(function, context), "->")
            require(type_of(argument, context), takes)
            return tuple(gives)
        case ("if", test, then, otherwise):
            require(type_of(test, context), BOOL)
            return join(type_of(then, context), type_of(otherwise, context))
        case ("let", name, bound, body):
            return type_of(body, context | {name: type_of(bound, context)})
        case (";", first, second):
            require(type_of(first, context), UNIT)
            return type_of(second, context)
        case ("record", fields):
            return ("record", {label: type_of(field, context) for label, field in fields.items()})
        case (".", record, label) if label in (known := parts(type_of(record, context), "record")[0]):
            return tuple(known[label])
        case ("ref", contents):
            return ("Ref", type_of(contents, context))
        case ("!", cell):
            return tuple(parts(type_of(cell, context), "Ref")[0])
        case (":=", cell, contents):
            require(type_of(contents, context), parts(type_of(cell, context), "Ref")[0])
            return UNIT
    raise IllTyped
