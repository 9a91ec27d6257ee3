"""The commands of a `.wast` script, as trees."""

from __future__ import annotations

import re
from dataclasses import dataclass, field

TOKEN = re.compile(r'\s+|;;[^\n\r]*|\(;|[()]|\$?"(?:[^"\\]|\\.)*"|[^\s()";]+|;', re.DOTALL)
NESTED_COMMENT = re.compile(r"\(;|;\)")
ESCAPE = re.compile(rb"\\(?:u\{([0-9a-fA-F_]+)\}|([0-9a-fA-F]{2})|(.))", re.DOTALL)


class Malformed(Exception):
    pass


@dataclass
class Form:
    """An atom has no items, and its text as its head."""

    head: str
    line: int
    text: str = ""
    items: list[Form] = field(default_factory=list)


def after_comment(text: str, at: int) -> int:
    depth = 0
    for mark in NESTED_COMMENT.finditer(text, at):
        depth += 1 if mark.group() == "(;" else -1
        if depth == 0:
            return mark.end()
    raise Malformed("a comment is never closed")


def parse(text: str) -> list[Form]:
    open_forms, at, line = [(Form("script", 1), 0)], 0, 1
    while at < len(text):
        found = TOKEN.match(text, at)
        if found is None:
            raise Malformed(f"line {line}: a string is never closed")
        token, end, (parent, start) = found.group(), found.end(), open_forms[-1]
        if token == "(;":
            end = after_comment(text, at)
        elif token == "(":
            open_forms.append((Form("", line), at))
        elif token == ")":
            if len(open_forms) == 1:
                raise Malformed(f"line {line}: this `)` closes nothing")
            parent.text = text[start:end]
            open_forms.pop()
            open_forms[-1][0].items.append(parent)
        elif not token.isspace() and not token.startswith(";;"):
            if parent.head:
                parent.items.append(Form(token, line))
            else:
                parent.head = token
        at, line = end, line + text.count("\n", at, end)
    if len(open_forms) > 1:
        raise Malformed(f"line {open_forms[1][0].line}: this `(` is never closed")
    return open_forms[0][0].items


def string(form: Form) -> bytes:
    def unescaped(found: re.Match[bytes]) -> bytes:
        point, byte, letter = found.groups()
        if point:
            return chr(int(point, 16)).encode(errors="surrogatepass")
        return bytes([int(byte, 16)]) if byte else {b"n": b"\n", b"t": b"\t", b"r": b"\r"}.get(letter, letter)

    return ESCAPE.sub(unescaped, form.head[1:-1].encode())
