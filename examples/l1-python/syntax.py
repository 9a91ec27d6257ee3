"""Reads and prints L1. A tree is a tuple that starts with the name of its form."""

import re
from typing import Any

Tree = tuple[Any, ...]

TOKEN = re.compile(r"\d+|[A-Za-z_][\w']*|=>|->|::|<=|>=|\S")
LEVELS = {"or": 2, "and": 3, "=": 4, "<": 4, ">": 4, "<=": 4, ">=": 4, "::": 5}
LEVELS |= {"+": 6, "-": 6, "*": 7, "/": 7}
TO_THE_RIGHT = {"or", "and", "::"}
PREFIXES = {"isempty", "hd", "tl", "just"}
ENDINGS = {")", "then", "else", "in", "with", "|", ""}


class Parser:
    def __init__(self, text: str) -> None:
        self.tokens: list[str] = [*TOKEN.findall(text), ""]
        self.at = 0

    def peek(self) -> str:
        return self.tokens[self.at]

    def take(self) -> str:
        self.at += 1
        return self.tokens[self.at - 1]

    def accept(self, token: str) -> bool:
        found = self.peek() == token
        self.at += found
        return found

    def expect(self, *tokens: str) -> "Parser":
        for token in tokens:
            if not self.accept(token):
                raise SyntaxError(f"expected {token!r}, found {self.peek()!r}")
        return self

    def type(self) -> Tree:
        left = self.simple_type()
        while self.accept("list"):
            left = ("list", left)
        return ("->", left, self.type()) if self.accept("->") else left

    def simple_type(self) -> Tree:
        token = self.take()
        if token == "(":
            inner = self.type()
            self.expect(")")
            return inner
        return ("maybe", self.simple_type()) if token == "maybe" else (token,)

    def expression(self, least: int = 0) -> Tree:
        left = self.operand()
        while self.peek() not in ENDINGS and self.peek() not in LEVELS:
            left = ("apply", left, self.operand())
        while LEVELS.get(self.peek(), -1) >= least:
            operator = self.take()
            right = self.expression(LEVELS[operator] + (operator not in TO_THE_RIGHT))
            left = ("::", left, right) if operator == "::" else ("binary", operator, left, right)
        return left

    def operand(self) -> Tree:
        match token := self.take():
            case "(":
                inner = self.expression()
                self.expect(")")
                return inner
            case "true" | "false":
                return ("bool", token == "true")
            case "-":
                return ("int", -int(self.take()))
            case "nil" | "nothing":
                return (token, self.expect(":").type())
            case "if":
                test, then = self.expression(), self.expect("then").expression()
                return ("if", test, then, self.expect("else").expression())
            case "fn":
                return ("fn", self.take(), self.expect(":").type(), self.expect("=>").expression())
            case "let":
                form = "rec" if self.accept("rec") else "let"
                name, annotation = self.take(), self.expect(":").type()
                bound = self.expect("=").expression()
                return (form, name, annotation, bound, self.expect("in").expression())
            case "match":
                return self.branches(self.expression())
            case _ if token in PREFIXES:
                return (token, self.operand())
            case _:
                return ("int", int(token)) if token.isdigit() else ("var", token)

    def branches(self, subject: Tree) -> Tree:
        is_list = self.expect("with").take() == "nil"
        empty = self.expect("->").expression()
        if is_list:
            names = [self.expect("|").take(), self.expect("::").take()]
        else:
            names = [self.expect("|", "just").take()]
        return ("match", subject, empty, names, self.expect("->").expression())


def parse(text: str) -> Tree:
    parser = Parser(text)
    tree = parser.expression()
    parser.expect("")
    return tree


def show(tree: Tree) -> str:
    """Prints a type, a value or an expression, with brackets round every compound one."""
    match tree:
        case ("int", number):
            return str(number) if number >= 0 else f"({number})"
        case ("bool", truth):
            return "true" if truth else "false"
        case (word,) | ("var", word):
            return str(word)
        case ("closure", *_):
            return "<fun>"
        case ("list", element):
            return f"({show(element)} list)"
        case ("nil" | "nothing" as word, element):
            return f"({word} : {show(element)})"
        case (word, operand):
            return f"({word} {show(operand)})"
        case ("apply", function, argument):
            return f"({show(function)} {show(argument)})"
        case (operator, left, right) | ("binary", operator, left, right):
            return f"({show(left)} {operator} {show(right)})"
        case ("if", test, then, otherwise):
            return f"(if {show(test)} then {show(then)} else {show(otherwise)})"
        case ("fn", name, annotation, body):
            return f"(fn {name}:{show(annotation)} => {show(body)})"
        case ("let", name, annotation, bound, body):
            return f"(let {name}:{show(annotation)} = {show(bound)} in {show(body)})"
        case ("rec", name, (_, source, target), bound, body):
            head = f"let rec {name}:{show(source)} -> {show(target)}"
            return f"({head} = {show(bound)} in {show(body)})"
        case ("match", subject, empty, names, full):
            first, second = ("nil", " :: ".join(names)) if names[1:] else ("nothing", f"just {names[0]}")
            return f"(match {show(subject)} with {first} -> {show(empty)} | {second} -> {show(full)})"
    raise ValueError(tree)
