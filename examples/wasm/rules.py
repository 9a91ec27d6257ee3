"""Puts questions to the rules, through `counterlemma run`."""

import json
import re
import subprocess
from dataclasses import dataclass
from pathlib import Path

from protocol import listed

SCRIPT = Path(__file__).with_name("script.rules")


class Failed(Exception):
    pass


@dataclass
class Rules:
    counterlemma: str


    def run(self, operation: str, term: str) -> list[str] | None:
        """Its answers, or None if the fuel ran out."""
        command = [self.counterlemma, "run", str(SCRIPT), operation, "-", "--format", "json"]
        done = subprocess.run(command, input=term, capture_output=True, text=True)
        if done.returncode not in (0, 1, 3):
            raise Failed(done.stderr[:2000])
        report = json.loads(done.stdout)
        return None if report["status"] == "unknown" else list(report["results"])

    def validate(self, modules: list[str]) -> list[bool | None]:
        answers = self.run("validate", listed(modules)) if modules else [""]
        if answers:
            return [bit == "1" for bit in re.findall(r"\d", answers[0])]
        half = len(modules) // 2
        return self.validate(modules[:half]) + self.validate(modules[half:]) if half else [None]

    def perform(self, store: str, actions: list[str]) -> tuple[str, list[str | None]]:
        """The store after the actions, and what each gave. It stops at one that runs out of fuel, which gives None."""
        answers = self.run("script", f"{store} then {listed(actions)}") if actions else [f"{store} then []"]
        if answers and len(answers) == 1:
            store, _, results = answers[0].partition(" then ")
            return store, list(re.findall(r"\[[^][]*\]", results[1:-1]))
        if len(actions) == 1:
            return store, [None if answers is None else f"{len(answers)} answers"]
        store, first = self.perform(store, actions[: len(actions) // 2])
        if None in first:
            return store, first
        store, second = self.perform(store, actions[len(actions) // 2 :])
        return store, first + second
