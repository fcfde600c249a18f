"""A receiver for each sender that comes to one port."""

from dataclasses import dataclass

from freshlink.transport.arguments import EndOptions, chosen_format
from freshlink.transport.receiver import Receiver
from freshlink.transport.stream import Update
from freshlink.transport.udp import Address
from freshlink.transport.wire import DamagedFrameError

MOST_PEERS = 64
_HANDSHAKE_S = 1.0


@dataclass(eq=False)
class Peer:
    receiver: Receiver
    address: Address
    came_at_s: float
    heard_at_s: float

    @property
    def is_sending(self) -> bool:
        return self.receiver.counts["frames"] > 0 and not self.receiver.is_finished


class Switchboard:
    """Routes by token, so that a sender may change its address, and otherwise by address."""

    def __init__(self, options: EndOptions, *, one_way: bool = False) -> None:
        self._options, self._is_one_way = options, one_way
        self._format = chosen_format(options["key"], options["compact"])
        self._peers: dict[Address, Peer] = {}
        self.counts = Receiver(**options).counts | {"senders": 0}

    def receive(
        self, frame: bytes, address: Address, now_s: float
    ) -> tuple[Peer | None, list[Update]]:
        """Return the peer to answer, unless the frame is damaged or a copy, and the updates."""
        try:
            origin = self._format.read_data(frame).origin
        except DamagedFrameError:
            self.counts["damaged"] += 1
            return None, []
        owners = (each for each in self._peers.values() if origin == each.receiver.token)
        peer = next(owners, None) if isinstance(origin, int) else None
        peer = peer or self._peers.get(address) or self._admit(address, now_s)
        before = dict(peer.receiver.counts)
        updates = peer.receiver.receive(frame)
        added = {name: count - before[name] for name, count in peer.receiver.counts.items()}
        for name, count in added.items():
            self.counts[name] += count
        self.counts["senders"] += bool(added["frames"] and not before["frames"])
        if added["damaged"] or added["duplicate"]:
            return None, updates
        del self._peers[peer.address]
        self._peers[address], peer.address, peer.heard_at_s = peer, address, now_s
        return peer, updates

    def is_finished(self, now_s: float) -> bool:
        """Say whether a sender has said goodbye, and no other is to be waited for.

        One that fell silent before a finished one came is taken for that one's earlier life.
        """
        peers = self._peers.values()
        came_at_s = [peer.came_at_s for peer in peers if peer.receiver.is_finished]
        if not came_at_s:
            return False
        return not any(
            peer.heard_at_s > (max(came_at_s) if peer.is_sending else now_s - _HANDSHAKE_S)
            for peer in peers
            if not peer.receiver.is_finished
        )

    def unfinished_addresses(self) -> list[Address]:
        return [peer.address for peer in self._peers.values() if peer.is_sending]

    def _admit(self, address: Address, now_s: float) -> Peer:
        if len(self._peers) == MOST_PEERS:
            idlest = min(self._peers.values(), key=lambda peer: (peer.is_sending, peer.heard_at_s))
            del self._peers[idlest.address]
        # Whether an earlier receiver ran here cannot be known, so assume that one did.
        receiver = Receiver(restarted=True, one_way=self._is_one_way, **self._options)
        self._peers[address] = Peer(receiver, address, now_s, now_s)
        return self._peers[address]
