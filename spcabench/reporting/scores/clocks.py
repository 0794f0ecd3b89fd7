"""Whether a leaderboard's order survives other ways to keep the time."""

import itertools

from spcabench.reporting.scores.boards import Board, Race

SHIFTS: dict[str, float] = {"no shift": 0.0, "1 ms": 1e-3, "10 ms": 1e-2}
CHARGE: str = "tenfold"
UNBUILT: str = "no model"
TIGHT: str = "to 1e-6"


def other_clocks(board: Board) -> dict[str, Race]:
    """The race under other shifts, a heavier charge, without building models, and to 1e-6."""
    rows, draws = board.block, board.bootstrap
    unbuilt = (rows["seconds_to_target"] - rows["model_seconds"].fillna(0.0)).clip(lower=0)
    return {
        **{name: Race(board.time.costs, draws, shift) for name, shift in SHIFTS.items()},
        CHARGE: Race(board.charged("seconds_to_target", 10), draws),
        UNBUILT: Race(board.charged(unbuilt), draws),
        TIGHT: Race(board.charged("seconds_to_tight"), draws),
    }


def reversals(board: Board) -> dict[tuple[str, str], set[str]]:
    """For each pair whose order is clear, the other clocks that reverse it."""
    others = {name: race.means for name, race in other_clocks(board).items()}
    return {
        (first, second): {name for name, means in others.items() if means[second] < means[first]}
        for first, second in itertools.combinations(board.time.order, 2)
        if board.time.beats(first, second)
    }
