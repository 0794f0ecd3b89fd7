"""How far a point is from satisfying a cone program."""

import numpy as np


def outside(program, z):
    """The largest violation of an equality, an inequality or a second-order cone."""
    ends = np.cumsum([program.zero, program.nonnegative, *program.second_order])
    zero, nonnegative, *cones, _ = np.split(program.offset - program.matrix @ z, ends)
    beyond = [np.linalg.norm(cone[1:]) - cone[0] for cone in cones]
    return max(*np.abs(zero), *-nonnegative, *beyond)
