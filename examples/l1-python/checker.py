"""The types of L1."""

from syntax import Tree

INT, BOOL = ("int",), ("bool",)


class IllTyped(Exception):
    pass


def require(found: Tree, wanted: Tree) -> Tree:
    if found != wanted:
        raise IllTyped
    return found


def parts(found: Tree, former: str) -> Tree:
    if found[0] != former:
        raise IllTyped
    return found[1:]


def type_of(term: Tree, context: dict[str, Tree]) -> Tree:
    match term:
        case ("int" | "bool" as base, _):
            return (base,)
        case ("var", name):
            if name not in context:
                raise IllTyped
            return context[name]
        case ("binary", operator, left, right):
            operand = BOOL if operator in ("and", "or") else INT
            require(type_of(left, context), operand)
            require(type_of(right, context), operand)
            return INT if operator in ("+", "-", "*", "/") else BOOL
        case ("if", test, then, otherwise):
            require(type_of(test, context), BOOL)
            return require(type_of(then, context), type_of(otherwise, context))
        case ("fn", name, annotation, body):
            return ("->", annotation, type_of(body, context | {name: annotation}))
        case ("apply", function, argument):
            source, target = parts(type_of(function, context), "->")
            require(type_of(argument, context), source)
            return tuple(target)
        case ("let", name, annotation, bound, body):
            require(type_of(bound, context), annotation)
            return type_of(body, context | {name: annotation})
        case ("rec", name, annotation, function, body):
            inner = context | {name: annotation}
            require(type_of(function, inner), annotation)
            return type_of(body, inner)
        case ("nil", element):
            return ("list", element)
        case ("::", head, tail):
            return require(("list", type_of(head, context)), type_of(tail, context))
        case ("isempty" | "hd" | "tl" as word, operand):
            (element,) = parts(type_of(operand, context), "list")
            return {"isempty": BOOL, "hd": tuple(element), "tl": ("list", element)}[word]
        case ("nothing", element):
            return ("maybe", element)
        case ("just", operand):
            return ("maybe", type_of(operand, context))
        case ("match", subject, empty, names, full):
            whole = type_of(subject, context)
            (element,) = parts(whole, "list" if names[1:] else "maybe")
            inner = context | dict(zip(names, [element, whole], strict=False))
            return require(type_of(empty, context), type_of(full, inner))
    raise ValueError(term)
