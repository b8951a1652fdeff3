"""What a run of the `fimd` command gave."""

import json
from typing import NamedTuple


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def lines(self):
        return [json.loads(line) for line in self.out.splitlines()]

    @property
    def positions(self):
        return [[[marker["x"], marker["y"]] for marker in line["markers"]] for line in self.lines]
