"""The same implementation behind the protocol, which starts one process rather than thousands."""

import json
import re
import sys

from checker import IllTyped, type_of
from evaluator import Machine, show_value
from syntax import Parser, show_type


def answer(operation: str, text: str) -> str | None:
    term = Parser(text.replace("\\", "lambda ")).term()
    if operation == "eval":
        value = re.sub(r"\(lambda [^)]*\)", "<fun>", show_value(Machine().run(term, {})))
        return re.sub(r"<loc #(\d+)>", r"loc r\1", value)
    try:
        return show_type(type_of(term, {}))
    except IllTyped:
        return None


for line in sys.stdin:
    request = json.loads(line)
    reply = (
        {"skip": "no small steps"} if request["op"] == "step" else {"result": answer(request["op"], request["text"])}
    )
    print(json.dumps({"id": request["id"], **reply}), flush=True)
