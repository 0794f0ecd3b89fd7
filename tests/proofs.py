"""Backends that put a proof to the test."""

import contextlib
from unittest import mock

import numpy as np

from spcabench.backends.clarabel import Clarabel
from spcabench.core.programs.conic import Backend, ConicSolution
from spcabench.families.truss.bounds import proof, prove
from spcabench.families.truss.bounds.solving import hasty

AMPLE = 600.0


class Noisy(Backend):
    """Clarabel, with each dual inflated and disturbed, and always called optimal."""

    def __init__(self, size, seed=0):
        self.size, self.rng = size, np.random.default_rng(seed)

    def solve(self, program, settings):
        found = Clarabel().solve(program, settings)
        relative, absolute = self.size * self.rng.standard_normal((2, found.dual.size))
        dual = found.dual * (1 + 3 * self.size + relative) + absolute / 10
        return ConicSolution("optimal", found.x * (1 + self.size), dual)


class Rationed(Backend):
    """Another backend, with Ctrl-C after some solves, so that no test depends on the clock."""

    def __init__(self, solves, backend=None):
        self.left, self.backend = solves, backend or hasty(Clarabel())

    def solve(self, program, settings):
        self.left -= 1
        if self.left < 0:
            raise KeyboardInterrupt
        return self.backend.solve(program, settings)


def tightened(problem, solves, design=None, backend=None):
    backend, kept = Rationed(solves, backend), [None]
    with contextlib.suppress(KeyboardInterrupt):
        options = {"design": design, "backend": backend, "tighten": True, "keep": kept.append}
        return prove(problem, time_limit=AMPLE, **options)
    return kept[-1]


def relaxed(problem, **options):
    """The bound of the levels alone, as the estimates leave no time for a box."""
    with mock.patch.object(proof, "_BRIEF_SECONDS", 0.0):
        return prove(problem, time_limit=AMPLE, **options)
