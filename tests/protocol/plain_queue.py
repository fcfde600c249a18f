"""The plain model's two queues."""

from tests.protocol.plain_model import Block, PlainModel


class PlainQueue(PlainModel):
    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.window, self.queue, self.overflows = 16 * self.protocol.window, [], 0

    def take(self, arrived, heard):
        done = set.intersection(*(known for known, _ in heard))
        self.queue = [each for each in self.queue if each >= self.start and each not in done]
        if arrived:
            self.queue.append(len(self.generated) - 1)
        if len(self.queue) > self.protocol.window:
            self.overflows += 1
            del self.queue[0]

    def choose(self, slot, _heard, flying):
        ready = set(self.queue).difference(*(block.members for block in flying))
        if len(ready) < self.protocol.min_batch:
            return None, None
        chosen = sorted(ready, reverse=self.scheme == "newest-first")[: self.protocol.max_batch]
        for each in chosen:
            if 1 + sum(each in block.members for block in self.blocks) == self.max_copies:
                self.queue.remove(each)
        return Block(slot, set(chosen), rate=self.rate), chosen

    def receive(self, station, slot, block, row, supported):
        before = station.decoded_count
        for each in row:
            super().receive(station, slot, block, {each: 1}, supported)
        station.decoded_count = min(station.decoded_count, before + 1)
