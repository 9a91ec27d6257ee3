"""An L1 interpreter that speaks the protocol of `counterlemma conform`.

counterlemma conform l1+repaired -- python3 examples/l1-python/l1.py
"""

import json
import sys

from checker import IllTyped, type_of
from evaluator import Failure, evaluate, step
from syntax import parse, show

OPERATIONS = {
    "type": lambda term: type_of(term, {}),
    "eval": lambda term: evaluate(term, {}),
    "step": step,
}


def answer(operation: str, text: str) -> dict[str, str | None]:
    if operation not in OPERATIONS:
        return {"skip": f"there is no {operation} here"}
    try:
        result = OPERATIONS[operation](parse(text))
    except IllTyped:
        return {"result": None}
    except Failure:
        return {"result": "error"}
    return {"result": None if result is None else show(result)}


def main() -> None:
    for line in sys.stdin:
        request = json.loads(line)
        reply = {"id": request["id"], **answer(request["op"], request["text"])}
        print(json.dumps(reply), flush=True)


if __name__ == "__main__":
    main()
