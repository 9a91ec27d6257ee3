"""Reads and prints a part of the syntax of the checkers of Types and Programming Languages."""

import re
from collections.abc import Callable
from typing import Any

# Each is a tuple that starts with its form. Fields are a dict, in the order written.
Term = tuple[Any, ...]
Type = tuple[Any, ...]

TOKEN = re.compile(r"->|:=|\w[\w']*|\S")
CONSTANTS = {"true": ("bool", True), "false": ("bool", False), "unit": ("unit",)}
KEYWORDS = {"lambda", "if", "then", "else", "let", "in", "ref", "as", "case", "of", "succ", "pred", "iszero"}


class ParseError(Exception):
    pass


class Parser:
    def __init__(self, text: str) -> None:
        self.tokens: list[str] = ["", *reversed(TOKEN.findall(text))]

    def take(self, token: str) -> bool:
        if found := self.tokens[-1] == token:
            self.tokens.pop()
        return found

    def expect(self, token: str) -> None:
        if not self.take(token):
            raise ParseError

    def at_name(self) -> bool:
        return self.tokens[-1][:1].isalpha() and self.tokens[-1] not in KEYWORDS

    def name(self) -> str:
        if not self.at_name():
            raise ParseError
        return self.tokens.pop()

    def after(self, token: str, read: Callable[[], Term]) -> Term:
        self.expect(token)
        return read()

    def fields(self, joint: str, read: Callable[[], Term]) -> dict[str, Term]:
        fields: dict[str, Term] = {}
        while not self.take("}"):
            label = self.name()
            fields[label] = self.after(joint, read)
            self.take(",")
        return fields

    def type(self) -> Type:
        left = self.simple_type()
        return ("->", left, self.type()) if self.take("->") else left

    def simple_type(self) -> Type:
        if self.take("("):
            inner = self.type()
            self.expect(")")
            return inner
        if self.take("{"):
            return ("record", self.fields(":", self.type))
        if self.take("Ref"):
            return ("Ref", self.simple_type())
        if self.tokens[-1] not in ("Bool", "Unit", "Top"):
            raise ParseError
        return (self.tokens.pop(),)

    def term(self) -> Term:
        if self.take("lambda"):
            return ("lambda", self.name(), self.after(":", self.type), self.after(".", self.term))
        if self.take("if"):
            return ("if", self.term(), self.after("then", self.term), self.after("else", self.term))
        if self.take("let"):
            return ("let", self.name(), self.after("=", self.term), self.after("in", self.term))
        left = self.application()
        return (":=", left, self.application()) if self.take(":=") else left

    def application(self) -> Term:
        term = (self.tokens.pop(), self.path()) if self.tokens[-1] in ("ref", "!") else self.path()
        while self.at_name() or self.tokens[-1] in ("(", "{"):
            term = ("apply", term, self.path())
        return term

    def path(self) -> Term:
        term = self.atom()
        while self.take("."):
            term = (".", term, self.name())
        return term

    def atom(self) -> Term:
        if self.take("("):
            inner = self.sequence()
            self.expect(")")
            return inner
        if self.take("{"):
            return ("record", self.fields("=", self.term))
        name = self.name()
        return CONSTANTS.get(name, ("variable", name))

    def sequence(self) -> Term:
        first = self.term()
        return (";", first, self.sequence()) if self.take(";") else first


def show_type(type_: Type) -> str:
    match type_:
        case ("->", parameter, result):
            return f"({show_type(parameter)} -> {show_type(result)})"
        case ("Ref", contents):
            return f"(Ref {show_type(contents)})"
        case ("record", fields):
            return "{" + ", ".join(f"{label}:{show_type(field)}" for label, field in fields.items()) + "}"
    return str(type_[0])
