"""The plain model's receiver, and the way back from it."""

from dataclasses import dataclass, field

from tests.protocol.plain_arithmetic import INVERSE, subtract, uniform


@dataclass
class ReturnLink:
    """Each block that decodes is answered by an ACK of the receiver's whole state, or of itself."""

    delay: int
    loss: float
    key: int
    is_by_block: bool = False
    reports: dict = field(default_factory=dict)
    """Those that get through, by the slot of their block."""

    def answer(self, slot, state, members=None):
        if self.is_by_block and members:
            known = self.latest([set()])[0] | members
            state = (known, known)
        if uniform(self.key, slot) >= self.loss:
            self.reports[slot] = state

    def latest(self, otherwise):
        return next(reversed(self.reports.values()), otherwise)

    def heard(self, slot, otherwise):
        due = (state for sent, state in reversed(self.reports.items()) if sent < slot - self.delay)
        return next(due, otherwise)


@dataclass
class Station:
    """A receiver. A recovered update is a row with a single entry."""

    block_error: float
    back: ReturnLink
    rows: dict = field(default_factory=dict)
    events: list = field(default_factory=list)
    supported: dict = field(default_factory=dict)
    decoded: set = field(default_factory=set)
    decoded_count: int = 0

    def known(self):
        return {pivot for pivot, row in self.rows.items() if len(row) == 1}

    def learn(self, row):
        self.decoded_count += 1
        for pivot in row.keys() & self.rows.keys():
            row = subtract(row, row[pivot], self.rows[pivot])
        if row:
            pivot = min(row)
            row = subtract({}, INVERSE[row[pivot]], row)
            self.rows = {p: subtract(r, r.get(pivot, 0), row) for p, r in self.rows.items()}
            self.rows[pivot] = row
