"""The operations on integers. A number is its bits, read as unsigned."""

import operator


class Trap(Exception):
    pass


def signed(bits: int, number: int) -> int:
    number &= (1 << bits) - 1
    return number - (1 << bits) if number >> (bits - 1) else number


def unary(name: str, bits: int, number: int) -> int:
    if name == "eqz":
        return int(number == 0)
    if name == "clz":
        return bits - number.bit_length()
    if name == "ctz":
        return (number & -number).bit_length() - 1 if number else bits
    if name == "popcnt":
        return number.bit_count()
    if name in ("wrap_i64", "extend_i32_u"):
        return number
    return signed({"extend8_s": 8, "extend16_s": 16, "extend32_s": 32, "extend_i32_s": 32}[name], number)


def divide(name: str, bits: int, left: int, right: int) -> int:
    if right == 0:
        raise Trap
    quotient = abs(left) // abs(right) * (-1 if (left < 0) != (right < 0) else 1)
    if name == "div_s" and quotient == 1 << (bits - 1):
        raise Trap
    return quotient if name.startswith("div") else left - quotient * right


def binary(name: str, bits: int, left: int, right: int) -> int:
    """The result is yet to be wrapped."""
    count = right % bits
    if name.endswith("_s"):
        left, right = signed(bits, left), signed(bits, right)
    if name.startswith(("div", "rem")):
        return divide(name, bits, left, right)
    if name.startswith("sh"):
        return left << count if name == "shl" else left >> count
    if name.startswith("rot"):
        count = count if name == "rotl" else bits - count
        return left << count | left >> (bits - count)
    stem = name.partition("_")[0]
    return int(getattr(operator, stem + "_" if stem in ("and", "or") else stem)(left, right))
