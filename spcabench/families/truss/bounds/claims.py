"""What a design and a bound together prove."""

from decimal import ROUND_CEILING, ROUND_FLOOR, Context

OPTIMAL = 1e-3
"""A design is called globally optimal if it is proven to be within this share of the optimum."""


def could_save(weight: float, bound: float) -> float:
    """The largest share of a design's weight that any other design can save."""
    return max(1.0 - bound / weight, 0.0)


def is_optimal(weight: float, bound: float) -> bool:
    """Whether the design is proven to be at most 0.1% heavier than the optimum."""
    return weight <= (1.0 + OPTIMAL) * bound


def price_interval(
    robust: tuple[float, float], nominal: tuple[float, float]
) -> tuple[float, float]:
    """The least and the most that robustness can cost, from a weight and a bound of each."""
    least = max(robust[1] / nominal[0] - 1.0, 0.0)
    return least, max(robust[0] / nominal[1] - 1.0, least)


def percent(share: float, up: bool, digits: int = 2) -> str:
    """A share for a sentence, rounded towards the side on which the sentence stays true."""
    rounded = Context(digits, ROUND_CEILING if up else ROUND_FLOOR).create_decimal(
        repr(100.0 * float(share))
    )
    return f"{rounded.normalize():,f}%"
