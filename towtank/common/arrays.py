"""The array type used throughout."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]

Complexes: TypeAlias = NDArray[np.complex128]
Block: TypeAlias = dict[str, Floats]
"""Columns of equal length, by name."""


def join(blocks: list[Block]) -> Block:
    if len(blocks) == 1:
        return blocks[0]
    return {name: np.concatenate([block[name] for block in blocks]) for name in blocks[0]}


def rows(block: Block, which: slice | NDArray[np.bool_]) -> Block:
    return {name: column[which] for name, column in block.items()}
