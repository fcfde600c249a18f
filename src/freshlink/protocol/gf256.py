"""Arithmetic in GF(256), modulo x^8 + x^4 + x^3 + x^2 + 1, and the bytes of a coded packet."""

import numpy as np

from freshlink.arrays import Bytes
from freshlink.compiled import Array, Byte, Rows, highest_bit, inlined, subroutine
from freshlink.protocol.bits import bit, word_between
from freshlink.protocol.state import SenderState
from freshlink.streams import random_word

_MODULUS = 0x11D


def _tables() -> tuple[Bytes, Bytes]:
    powers = [1]
    for _ in range(254):
        doubled = powers[-1] << 1
        powers.append(doubled ^ _MODULUS if doubled > 255 else doubled)
    power = np.array(powers, np.uint8)
    exponents = np.arange(255)
    products, inverses = np.zeros((256, 256), np.uint8), np.zeros(256, np.uint8)
    products[power[:, None], power] = power[(exponents[:, None] + exponents) % 255]
    inverses[power] = power[-exponents % 255]
    return products, inverses


PRODUCTS, INVERSES = _tables()
_FLAT_PRODUCTS = PRODUCTS.ravel()


@inlined
def coefficient(key: int, position: int) -> int:
    """Return a uniform non-zero coefficient; sender and receiver both derive it from the key."""
    draw = np.int64(random_word(key, position) >> np.uint64(32))
    return int(1 + ((draw * 255) >> 32))


@inlined
def add_multiple(target: Array[Byte], source: Array[Byte], factor: int, length: int) -> None:
    """Add `factor` times the first `length` bytes of `source` to `target`."""
    row, index = np.uint64(factor) << np.uint64(8), 0
    while index < length:
        target[index] ^= _FLAT_PRODUCTS[row + source[index]]
        index += 1


@subroutine
def combine_payloads(sender: SenderState, payloads: Rows[Array[Byte]], packet: Array[Byte]) -> None:
    """Set `packet` to the sum of the latest block's members, each under its coefficient."""
    block, members = sender.blocks[sender.blocks_sent - 1], sender.members[sender.blocks_sent - 1]
    for place in range(len(packet)):
        packet[place] = 0
    for index in range(block.oldest >> 6, (block.newest >> 6) + 1):
        left = word_between(members, index, block.oldest, block.newest)
        while left:
            sequence = (index << 6) + highest_bit(left)
            left ^= bit(sequence)
            factor = coefficient(block.key, block.newest - sequence)
            add_multiple(packet, payloads[sequence], factor, len(packet))
