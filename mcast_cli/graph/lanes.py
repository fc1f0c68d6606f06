"""Eight single-precision numbers that a compiled kernel works on with one instruction.

Compilers vectorise long loops, but not the short ones over a few sinks, and they reorder sums.
These functions say what each operation means, to the bit; `lanes_llvm` has their machine code.
Lanes also take `+`, `-` and `*`.
"""

import numpy as np
from numpy.typing import NDArray

WIDTH = 8

Singles = NDArray[np.float32]
Lanes = Singles


def read(array: Singles, row: int, column: int) -> Lanes:
    return array[row, column : column + WIDTH].copy()


def write(array: Singles, row: int, column: int, lanes: Lanes) -> None:
    array[row, column : column + WIDTH] = lanes


def spread(number: float | np.float32) -> Lanes:
    return np.full(WIDTH, number, dtype=np.float32)


def greater(one: Lanes, other: Lanes) -> Lanes:
    return np.maximum(one, other)


def lesser(one: Lanes, other: Lanes) -> Lanes:
    return np.minimum(one, other)


def exceeds(one: Lanes, other: Lanes) -> Lanes:
    """1 where the first is greater, else 0."""
    return (one > other).astype(np.float32)


def total(lanes: Lanes) -> np.float32:
    """The sum by halves, along the first axis."""
    while len(lanes) > 1:
        lanes = lanes[: len(lanes) // 2] + lanes[len(lanes) // 2 :]
    summed: np.float32 = lanes[0]
    return summed


def greatest(lanes: Lanes) -> np.float32:
    return np.float32(lanes.max())
