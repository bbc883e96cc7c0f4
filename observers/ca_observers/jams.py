"""Finding jams: unbroken blocks of stopped cars, whatever stopped them.

Vector code marks the few cars at which something changes. The marks are then packed into bits,
so that the scalar work is for each jam and not for each car.
"""

import numpy as np

from ca_observers.counting import Array

WORD = 64


def marks_for(columns: Array) -> tuple[Array, Array]:
    """A byte for each car, and the same bytes eight at a time."""
    marks = np.zeros((columns.shape[1] // WORD + 2) * WORD, np.uint8)
    return marks, marks.view("<u8")


def joined(hop: Array, gap: Array, i: int) -> bool:
    """Whether car i and its leader stand in one jam."""
    return bool((hop[i] | gap[i] | hop[i + 1]) == 0)


def joined_across_end(hop: Array, gap: Array, cars: int, ring: bool) -> bool:
    return bool(ring and (hop[cars - 1] | gap[cars - 1] | hop[0]) == 0)


def packed_marks(eights: Array, first: int, cars: int) -> np.uint64:
    """The lowest bit of the marks of the 64 cars from `first` on."""
    bits = np.uint64(0)
    for k in range(8):
        lowest = eights[np.uint64(first // 8 + k)] & np.uint64(0x0101010101010101)
        gathered = lowest * np.uint64(0x0102040810204080)
        bits |= (gathered >> np.uint64(56)) << np.uint64(8 * k)
    return bits & (~np.uint64(0) >> np.uint64(max(first + WORD - cars, 0)))


def lowest_bit(bits: np.uint64) -> int:
    """The place of the lowest set bit. LLVM knows this pattern, and makes it one instruction."""
    x = ~bits & (bits - np.uint64(1))
    x -= (x >> np.uint64(1)) & np.uint64(0x5555555555555555)
    x = (x & np.uint64(0x3333333333333333)) + ((x >> np.uint64(2)) & np.uint64(0x3333333333333333))
    x = (x + (x >> np.uint64(4))) & np.uint64(0x0F0F0F0F0F0F0F0F)
    return np.int64((x * np.uint64(0x0101010101010101)) >> np.uint64(56))  # type: ignore[return-value]
