"""Bugs to plant in the small interpreter: a name, a file, its text, and the text that replaces that."""

BUGS = [
    ("div_s overflows quietly", "numerics.py", 'name == "div_s" and quotient', "False and quotient"),
    ("rem_s traps where div_s overflows", "numerics.py", 'name == "div_s" and quotient', '"_s" in name and quotient'),
    ("i64 shifts count modulo 32", "numerics.py", "count = right % bits", "count = right % 32"),
    ("ctz of 0 is 0", "numerics.py", "if number else bits", "if number else 0"),
    ("extend32_s keeps 31 bits", "numerics.py", '"extend32_s": 32', '"extend32_s": 31'),
    ("le_s is unsigned", "numerics.py", 'if name.endswith("_s"):', 'if name.endswith("_s") and name != "le_s":'),
    ("a branch leaves other operands", "evaluator.py", "del stack[height : len(stack) - arity]", "pass"),
    (
        "a loop's label has the arity of its results",
        "evaluator.py",
        "signature.parameters if is_loop else signature.results",
        "signature.results",
    ),
    ("a block's parameters stay outside", "evaluator.py", "len(stack) - len(signature.parameters)", "len(stack)"),
    ("br_table wraps its index", "evaluator.py", "min(stack.pop(), len(numbers) - 1)", "stack.pop() % len(numbers)"),
    ("arguments are reversed", "evaluator.py", "arguments + [0]", "arguments[::-1] + [0]"),
    (
        "an address wraps at 32 bits",
        "evaluator.py",
        "stack.pop() + instruction.numbers[1]",
        "(stack.pop() + instruction.numbers[1]) % 2**32",
    ),
    ("only an access's first byte is checked", "evaluator.py", "end > len(self.memory)", "start >= len(self.memory)"),
    ("memory cannot grow to its limit", "evaluator.py", "more <= self.most_pages", "more < self.most_pages"),
    ("load16_s is unsigned", "evaluator.py", 'if name.endswith("_s")', 'if name.endswith("_s") and bits != 16'),
    ("operands outlive a branch", "validator.py", "self.types, self.reachable = [], False", "self.reachable = False"),
    ("unreachable code takes any types", "validator.py", "found == wanted", "found == wanted or not self.reachable"),
    ("a constant global may be set", "validator.py", "or module.globals[index].mutable", "or True"),
    (
        "alignment goes by the type, not the access",
        "validator.py",
        "<= accessed_bits(instruction)",
        "<= int(instruction.type[1:])",
    ),
    ("br_table checks only arities", "validator.py", "stack.pop_all(label)", "[stack.pop() for _ in label][::-1]"),
]
