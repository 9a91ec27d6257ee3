"""Prints `value : type` for each term of a file, and stops at the first error, as the book's checkers do.

It has functions, booleans, records, references and subtyping, but no numbers, variants or ascription.
"""

import sys

from checker import IllTyped, type_of
from evaluator import Machine, show_value
from syntax import ParseError, Parser, show_type


def main(path: str) -> None:
    with open(path) as file:
        lines = file.read().splitlines()
    for number, line in enumerate(lines, 1):
        try:
            parser = Parser(line)
            term = parser.term()
            parser.expect(";")
            found = type_of(term, {})
        except (ParseError, IllTyped) as error:
            sys.exit(f"{path}:{number}.0: {'Parse error' if isinstance(error, ParseError) else 'ill typed'}")
        print(show_value(Machine().run(term, {})), ":", show_type(found))


if __name__ == "__main__":
    main(sys.argv[1])
