"""Plants bugs in the examples, one at a time, and checks that `conform` finds and shrinks each.

    python3 tests/conform/planted.py COUNTERLEMMA [--seeds N] [--only TEXT] [--rust EXAMPLE]

A shorter run tests a prefix of a longer one's terms, so short ones are tried first.
"""

import argparse
import json
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

EXAMPLES = Path(__file__).parents[2] / "examples"
BUDGETS = [250, 750, 2_500, 10_000]
LONGEST_TERM = 130
CHECKER, EVALUATOR = "l1-python/checker.py", "l1-python/evaluator.py"
NODE, OCAML = "l1-node/l1-node.rules", "l1-ocaml/l1-ocaml.rules"

# The name of a bug, its file, the right text and the wrong one.
BUGS = [
    ("scope: dynamic", EVALUATOR, "evaluate(body, captured | {", "evaluate(body, captured | scope | {"),
    ("scope: let leaks", EVALUATOR, "evaluate(body, scope | {name: evaluate(bound, scope)})",
     "evaluate(body, scope.update({name: evaluate(bound, scope)}) or scope)"),
    ("scope: parameter does not shadow", EVALUATOR, "captured | {name: evaluate(argument, scope)}",
     "{name: evaluate(argument, scope)} | captured"),
    ("scope: function cannot see itself", EVALUATOR, "evaluate(function, inner)", "evaluate(function, scope)"),
    ("scope: substitution ignores a binder", EVALUATOR, '("fn", name, annotation, under([name], body))',
     '("fn", name, annotation, under([], body))'),
    ("scope: let binds its own definition", EVALUATOR, "under([], bound)", "under([name], bound)"),
    ("scope: pattern reaches the other branch", CHECKER, "type_of(empty, context)", "type_of(empty, inner)"),
    ("scope: a let's type leaks", CHECKER, "return type_of(body, context | {name: annotation})",
     "return type_of(body, context.update({name: annotation}) or context)"),
    ("arithmetic: division rounds down", EVALUATOR, "else -quotient", "else left // right"),
    ("arithmetic: division by floats", EVALUATOR, "abs(left) // abs(right)", "int(abs(left) / abs(right))"),
    ("arithmetic: <= is <", EVALUATOR, "operator.le", "operator.lt"),
    ("arithmetic: sums wrap at 64 bits", EVALUATOR, "operator.add", "lambda a, b: (a + b + 2**63) % 2**64 - 2**63"),
    ("order: right operand first", EVALUATOR, '"binary": [2, 3]', '"binary": [3, 2]'),
    ("order: call by name", EVALUATOR, '"apply": [1, 2]', '"apply": [1]'),
    ("order: both branches run", EVALUATOR, "evaluate(then if evaluate(test, scope)[1] else otherwise, scope)",
     "[evaluate(otherwise, scope), evaluate(then, scope)][evaluate(test, scope)[1]]"),
    ("errors: division by zero crashes", EVALUATOR, "if right == 0:", "if False:"),
    ("errors: tl nil is nil", EVALUATOR, '    if value[0] == "nil":\n',
     '    if value[0] == "nil" and word == "tl":\n        return value\n    if value[0] == "nil":\n'),
    ("lenient: branches may differ", CHECKER, "require(type_of(then, context), type_of(otherwise, context))",
     "[type_of(then, context), type_of(otherwise, context)][0]"),
    ("lenient: = on booleans", CHECKER, 'operand = BOOL if operator in ("and", "or") else INT',
     'operand = BOOL if operator in ("and", "or") or operator == "=" and type_of(left, context) == BOOL else INT'),
    ("lenient: parameter types are not compared", CHECKER, "if found != wanted:",
     'if found != wanted and not (found[0] == wanted[0] == "->" and found[2] == wanted[2]):'),
    ("lenient: let rec's parameter", CHECKER, "require(type_of(function, inner), annotation)",
     "require(type_of(function[3], inner | {function[1]: annotation[1]}), annotation[2])"),
    ("strict: no shadowing by let", CHECKER, "            require(type_of(bound, context), annotation)",
     "            require(type_of(bound, context), context.get(name, annotation))\n"
     "            require(type_of(bound, context), annotation)"),
    ("strict: let rec is not recursive", CHECKER, "type_of(function, inner)", "type_of(function, context)"),
    ("node: and short-circuits", NODE, "@Binary: ($op)($e1, $e2)",
     '@Binary: ((f, a, b) => (a === false && !f(false, true) ? a : f(a, b())))($op, $e1, () => $e2)'),
    ("node: numbers are doubles", NODE, "@Mul: (a, b) => a * b", "@Mul: (a, b) => BigInt(Number(a) * Number(b))"),
    ("node: hd nil goes on", NODE, "@Head: split($e)[0]", "@Head: $e[0]"),
    ("ocaml: let swallows an error", OCAML, "(let $x : $T = $e1 in $e2)",
     "(let $x : $T = (try $e1 with Division_by_zero -> Obj.magic 0) in $e2)"),
    ("ocaml: the head hides the tail", OCAML, "let $x = a in let $xs = b in", "let $xs = b in let $x = a in"),
]  # fmt: skip
RUST_BUGS = """covariant-parameters no-depth-subtyping ordered-fields missing-field-ignored
    if-takes-first-branch fix-unchecked oldest-binding dynamic-scope first-field narrow-product"""


def command(counterlemma: str, copy: Path, file: str) -> tuple[list[str], list[str]]:
    """What goes before the options of the search, and what goes after them."""
    start = [counterlemma, "conform", "--format", "json", "--jobs", "1"]
    if file == NODE:
        return [*start, str(copy / file), "--notation", "node", "--batch", "250"], ["--", "node"]
    if file == OCAML:
        options = ["--notation", "ocaml", "--batch", "250", "--integer-bits", "63"]
        return [*start, str(copy / file), *options], ["--", "ocaml", "-w", "-a", "{}.ml"]
    return [*start, "l1+repaired"], ["--", sys.executable, str(copy / "l1-python/l1.py")]


def hunt(name: str, before: list[str], after: list[str], seeds: int) -> bool:
    budgets, terms, reports = [], [], []
    for seed in range(seeds):
        found: list[Any] = []
        for budget in BUDGETS:
            options = ["--seed", str(seed), "--tests", str(budget)]
            run = subprocess.run([*before, *options, *after], capture_output=True, check=False)
            if found := json.loads(run.stdout)["mismatches"]:
                budgets.append(budget)
                break
        if not found:
            print(f"{name}: MISSED on seed {seed}", flush=True)
            return False
        terms.append(min((mismatch["term"] for mismatch in found), key=len))
        reports.append(len(found))
    longest = max(terms, key=len)
    print(f"{name}: within {max(budgets)} tests, {max(reports)} reported\n    {longest}", flush=True)
    return len(longest) <= LONGEST_TERM


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("counterlemma")
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--only", default="", help="only bugs with this in their name")
    parser.add_argument("--rust", help="the built example l23rr-rust")
    arguments = parser.parse_args()
    results = []
    for name, file, right, wrong in (bug for bug in BUGS if arguments.only in bug[0]):
        with tempfile.TemporaryDirectory() as directory:
            copy = Path(shutil.copytree(EXAMPLES, Path(directory) / "examples"))
            source = (copy / file).read_text()
            if source.count(right) != 1:
                sys.exit(f"{name}: {file} must hold {right!r} once")
            (copy / file).write_text(source.replace(right, wrong))
            results.append(hunt(name, *command(arguments.counterlemma, copy, file), arguments.seeds))
    for bug in RUST_BUGS.split() if arguments.rust else []:
        if arguments.only in (name := f"rust: {bug}"):
            results.append(hunt(name, [arguments.rust, "conform", "--json", "--bug", bug], [], arguments.seeds))
    print(f"{sum(results)} of {len(results)} bugs were found and shrunk on each of {arguments.seeds} seeds.")
    sys.exit(not (results and all(results)))


if __name__ == "__main__":
    main()
