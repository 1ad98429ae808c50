"""Collecting the censored observations of a pack, so that tail functions run on those alone."""

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from mcstudy._numerics.jit import routine
from mcstudy._numerics.packs import WIDTH, Array, full_word, load, store, where

_ROWS_AT_ONCE = 64


@routine
def list_survivors(event: Array, lane: int, bits: Array, rows: Array, counts: Array) -> int:
    """Put the censored rows of each lane in `rows[:, j]` and their number in `counts[j]`.

    Return the largest number. `bits` is room for one pack of words.
    """
    n = event.shape[0]
    counts[:] = 0
    for first in range(0, n, _ROWS_AT_ONCE):
        # One bit for each row, so that the scalar loop below visits only censored ones.
        flags = full_word(0)
        for row in range(min(first + _ROWS_AT_ONCE, n) - 1, first - 1, -1):
            flags = (flags << 1) | where(load(event, row, lane), full_word(0), full_word(1))
        store(bits, flags)
        for j in range(WIDTH):
            left, count = bits[j], counts[j]
            while left:
                rows[count, j] = first + np.int64(trailing_zeros(left))
                left &= left - np.uint64(1)
                count += 1
            counts[j] = count
    most = 0
    for j in range(WIDTH):
        most = max(most, counts[j])
    return most


@routine
def gather(source: Array, lane: int, rows: Array, counts: Array, most: int, out: Array, first: int) -> None:
    """Copy the listed rows of `source[row, lane or 1]` to `out[first:first + most]`, padded with row 0."""
    step = 1 if source.shape[1] > 1 else 0
    for j in range(WIDTH):
        column = step * (lane + j)
        for k in range(most):
            out[first + k, j] = source[rows[k, j] if k < counts[j] else 0, column]
