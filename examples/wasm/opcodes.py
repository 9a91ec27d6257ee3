"""The opcodes of the binary format that are one byte, with the type and the name of each."""

RELATIONS = "eq ne lt_s lt_u gt_s gt_u le_s le_u ge_s ge_u".split()
COUNTS = "clz ctz popcnt".split()
EXTENSIONS = "extend8_s extend16_s extend32_s".split()
ARITHMETIC = "add sub mul div_s div_u rem_s rem_u and or xor shl shr_s shr_u rotl rotr".split()


def numbered(first: int, names: list[str]) -> dict[int, tuple[str, str]]:
    return {first + at: (name[:3], name[4:]) for at, name in enumerate(names)}


def typed(of_type: str, names: list[str]) -> list[str]:
    return [f"{of_type}.{name}" for name in names]


ACCESSES = numbered(
    0x28,
    "i32.load i64.load f32.load f64.load".split()
    + typed("i32", "load8_s load8_u load16_s load16_u".split())
    + typed("i64", "load8_s load8_u load16_s load16_u load32_s load32_u".split())
    + "i32.store i64.store f32.store f64.store i32.store8 i32.store16 i64.store8 i64.store16 i64.store32".split(),
)
# These have no immediate. Those on floats are not told apart.
PLAIN = (
    dict.fromkeys(range(0x5B, 0xC0), ("f32", "operation"))
    | {0x00: ("", "unreachable"), 0x01: ("", "nop"), 0x0F: ("", "return"), 0x1A: ("", "drop"), 0x1B: ("", "select")}
    | numbered(0x45, typed("i32", ["eqz", *RELATIONS]) + typed("i64", ["eqz", *RELATIONS]))
    | numbered(0x67, typed("i32", COUNTS + ARITHMETIC) + typed("i64", COUNTS + ARITHMETIC))
    | numbered(0xA7, ["i32.wrap_i64"])
    | numbered(0xAC, ["i64.extend_i32_s", "i64.extend_i32_u"])
    | numbered(0xC0, typed("i32", EXTENSIONS[:2]) + typed("i64", EXTENSIONS))
)
INDEXED = {
    0x0C: "br",
    0x0D: "br_if",
    0x10: "call",
    0x20: "local.get",
    0x21: "local.set",
    0x22: "local.tee",
    0x23: "global.get",
    0x24: "global.set",
    0xD2: "ref.func",
}
BLOCKS = {0x02: "block", 0x03: "loop", 0x04: "if"}
TYPES = {0x7F: "i32", 0x7E: "i64", 0x7D: "f32", 0x7C: "f64", 0x7B: "v128", 0x70: "funcref", 0x6F: "externref"}
