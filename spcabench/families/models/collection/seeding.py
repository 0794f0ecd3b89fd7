"""Check a factory's size and seed, and give it its random numbers."""

import numpy as np

from spcabench import InputError


def seeded(seed: int, size: int, smallest: int, largest: int) -> np.random.RandomState:
    """The legacy generator, because NumPy promises its stream for every release."""
    if not smallest <= size <= largest:
        raise InputError(f"size must be from {smallest} to {largest}, not {size}")
    if not 0 <= seed < 2**32:
        raise InputError(f"seed must be from 0 to {2**32 - 1}, not {seed}")
    return np.random.RandomState(seed)
