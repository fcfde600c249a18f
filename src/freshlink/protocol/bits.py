"""Sets of sequence numbers, as rings of 64-bit words."""

import numpy as np

from freshlink.compiled import Ring, Word, highest_bit, inlined


@inlined
def bit(sequence: int) -> np.uint64:
    return np.uint64(1) << np.uint64(sequence & 63)


@inlined
def has_bit(words: Ring[Word], sequence: int) -> bool:
    return bool(words[sequence >> 6] & bit(sequence))


@inlined
def word_between(words: Ring[Word], index: int, lowest: int, highest: int) -> np.uint64:
    """Return word `index` of a set, with only the sequence numbers lowest…highest kept."""
    everything = np.uint64(0xFFFFFFFFFFFFFFFF)
    low = everything << np.uint64(max(lowest - (index << 6), 0))
    high = everything >> np.uint64(max((index << 6) + 63 - highest, 0))
    return words[index] & low & high


@inlined
def lowest_bit(word: np.uint64) -> int:
    return highest_bit(word & ~(word - np.uint64(1)))
