"""Arrays for kernels that load whole lanes."""

import math

import numpy as np

from pricing._numerics.compiled import Floats
from pricing._numerics.lanes import WIDTH


def aligned_zeros(*shape: int) -> Floats:
    """Starting a cache line. NumPy's own do not, and half the loads would then straddle two."""
    room = np.zeros(math.prod(shape) + WIDTH)
    skip = -(room.ctypes.data // 8) % WIDTH
    return room[skip : skip - WIDTH or None].reshape(shape)
