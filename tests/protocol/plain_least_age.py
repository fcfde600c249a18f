"""The saving rule of `least-age` as docs/model.md words it, asked afresh in every slot."""

from math import ceil, exp, floor, sqrt

from tests.protocol.plain_model import Block, PlainModel


class PlainLeastAge(PlainModel):
    """`start` is the kernel's steering before slot 0, which holds the link's constants."""

    def begin(self, start):
        assert not len(start.table.gains)
        self.aim, self.level, self.level_slot = start, 0.0, 0
        self.loss = self.stations[0].back.loss
        self.error = 1 - (1 - self.stations[0].block_error) * (1 - start.unseen_share)

    def choose(self, slot, heard, flying):
        newest, known = len(self.generated) - 1, heard[0][0]
        if newest < 0 or newest in known or slot < self.first_free_slot(known):
            return None, None
        cap = self.protocol.max_copies if self.protocol.duty_cycle_target else self.max_copies
        if cap and sum(block.members == {newest} for block in self.blocks) >= cap:
            return None, None
        threshold = self.aim.first_threshold_slots * exp(self.level_at(self.generated[-1]))
        if not self.is_worth_it(slot, self.saving(known, flying), threshold, flying):
            return None, None
        steps = 1 + (slot < self.earned_by(len(self.blocks) + 1))
        self.level, self.level_slot = self.level_at(slot) + steps / self.inertia(), slot
        return Block(slot, {newest}, rate=self.rate), {newest: 1}

    def inertia(self):
        return self.aim.first_inertia + len(self.blocks) / 8

    def level_at(self, slot):
        earned = self.aim.target * max(slot - self.level_slot, 0)
        return max(self.level - earned / self.inertia(), self.aim.lowest_level)

    def earned_by(self, sent):
        lead = (8 + 2 * sqrt(sent)) * self.aim.may_lead
        return ceil((sent + 1 - lead) / self.aim.hard_target) - 1 if self.aim.hard_target else 0

    def first_free_slot(self, known):
        is_unanswered = self.blocks and not self.blocks[-1].members <= known
        retry = self.blocks[-1].slot + self.aim.retry_gap_slots if is_unanswered else 0
        return max(retry, self.earned_by(len(self.blocks)))

    def saving(self, known, flying):
        received = self.generated[max(known)] if known else self.aim.believed_generated
        unanswered = self.error + (1 - self.error) * self.loss
        for block in self.blocks:
            failed = self.error if block in flying else self.error / unanswered
            if min(block.members) > max(known, default=-1):
                received += (1 - failed) * (self.generated[min(block.members)] - received)
        return self.generated[-1] - received

    def is_worth_it(self, slot, saving, threshold, flying):
        age, period, load = slot - self.generated[-1], self.aim.period_slots, self.aim.load
        if period:
            cycle = period * ceil(threshold / period)
            retry = min(self.delay + 1, period) * self.error / (1.001 - self.error)
            lasts = cycle - age + retry
            needed = threshold * (cycle + retry) / lasts
        else:
            b = min(age, floor(threshold))
            lasts = (1 / load + threshold - b) / (1.001 - self.error)
            needed = threshold + load * b * (threshold - (b + 1) / 2)
        copies = [block for block in flying if block.members == {len(self.generated) - 1}]
        for count, block in enumerate(copies, 1):
            wait = block.slot + self.delay + 1 - slot
            forgone = min(wait / lasts, 1) if period else 1 - exp(-wait / lasts)
            still_newest = wait < cycle - age if period else 1 - forgone
            unanswered = (self.error + (1 - self.error) * self.loss) ** count
            if saving * forgone <= needed * (1 - still_newest * unanswered):
                return False
        return saving > needed
