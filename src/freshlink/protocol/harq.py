"""What the sender does about a failed block, under conventional HARQ and under L-HARQ.

Conventional HARQ has stop-and-wait processes, each of which keeps its own update. Under L-HARQ, a
new update's block carries part of a failed one.
"""

from freshlink.compiled import inlined
from freshlink.protocol.bits import has_bit
from freshlink.protocol.state import AUTO, Block, SenderState, UpdateState


@inlined
def start_process(sender: SenderState, block: Block) -> None:
    """Give the update that was just numbered to a free process."""
    idle = sender.opened_processes - sender.busy_processes
    if idle != 0:
        block.process = sender.processes[idle - 1].free  # the `free` column is a stack
    else:
        block.process = sender.opened_processes
        sender.opened_processes += 1
    sender.busy_processes += 1
    process = sender.processes[block.process]
    process.sequence, process.generated = block.newest, sender.waiting_generated
    process.round = 1


@inlined
def retransmit(sender: SenderState, block: Block) -> None:
    """Send the next round of the oldest update whose failure has been heard."""
    failed, processes = sender.failed, sender.processes
    oldest, index = 0, 1
    while index < sender.failed_count:
        if processes[failed[index]].sequence < processes[failed[oldest]].sequence:
            oldest = index
        index += 1
    block.process = failed[oldest]
    sender.failed_count -= 1
    failed[oldest] = failed[sender.failed_count]
    processes[block.process].round += 1
    block.oldest = block.newest = processes[block.process].sequence


@inlined
def hear_outcome(sender: SenderState, block: Block, decoded: bool) -> None:
    if decoded or sender.processes[block.process].round == sender.rules.max_rounds:
        _release(sender, block.process)
    else:
        sender.failed[sender.failed_count] = block.process
        sender.failed_count += 1


@inlined
def hear_correction(sender: SenderState, index: int) -> None:
    """Free the process `failed[index]`, whose update later feedback shows to be recovered."""
    _release(sender, sender.failed[index])
    sender.failed_count -= 1
    sender.failed[index] = sender.failed[sender.failed_count]


@inlined
def _release(sender: SenderState, process: int) -> None:
    sender.processes[sender.opened_processes - sender.busy_processes].free = process
    sender.busy_processes -= 1


@inlined
def hear_failure(sender: SenderState, sequence: int) -> None:
    """Stack a new update's failed block as a candidate, if it has rounds to spare."""
    if sequence >= sender.window_start and sender.updates[sequence].round < sender.rules.max_rounds:
        sender.failed[sender.failed_top] = sequence
        sender.failed_top += 1
        # The stack is a ring: what it overwrites has left the window.
        sender.failed_count += sender.failed_count < len(sender.failed)


@inlined
def carry(sender: SenderState, update: UpdateState) -> None:
    """Let a new update's block carry part of the newest candidate that is still in Φ."""
    while sender.failed_count != 0:
        sender.failed_top -= 1
        sender.failed_count -= 1
        sequence = sender.failed[sender.failed_top]
        if sequence < sender.window_start:
            sender.failed_count = 0
        elif not sender.rules.keeps_backlog or has_bit(sender.backlog.bits, sequence):
            _mix(sender, update, sequence)
            return


@inlined
def carried_in_window(sender: SenderState, sequence: int) -> int:
    """Return the next link of a chain to backtrack along, or -1 at its end or the window's."""
    update = sender.updates[sequence]
    return update.carried if update.round > 1 and update.carried >= sender.window_start else -1


@inlined
def _mix(sender: SenderState, update: UpdateState, sequence: int) -> None:
    failed = sender.updates[sequence]
    mixing_rate = sender.settings[sender.setting].mixing_rate
    if mixing_rate == AUTO:
        mixing_rate = failed.block_rate - failed.safe_rate
    if not 0.0 <= mixing_rate < update.block_rate:
        return
    mixing_rate = mixing_rate if mixing_rate < failed.block_rate else failed.block_rate
    failed.known_rate = mixing_rate
    update.carried = sequence
    update.round = failed.round + 1
    if sender.rules.elastic:
        update.payload_rate -= mixing_rate
    if sender.rules.raises_rate:
        update.block_rate += mixing_rate
