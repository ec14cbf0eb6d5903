"""The terms of the test against shuffled ratings, and what a number of trials can show under it."""

import math
from statistics import NormalDist

from pydantic import BaseModel, Field

LEVEL = 0.05
BLOCK = 4
"""Trials in a row. Ratings are shuffled only within a block, so that whatever they share with
the passing of time, the shuffled ones share too."""
FEWEST_A_CLASS = 4
"""The high trials, and the low ones, that a personal model needs for a dimension to be tested."""
FOLD_SPREAD = math.sqrt(2)
"""How much more a cross-validated score varies by luck than that of fixed predictions does.

Two trials that are alike by luck count twice, since each is learnt from when the other is tested.
"""
FEWEST_TRIALS = BLOCK * math.ceil(math.log(2 / LEVEL, math.comb(BLOCK, BLOCK // 2)))
"""The whole blocks, each rated half high, with which a perfect score passes. Two of all the
shuffles match that score: the true ratings, and the same turned upside down."""


class Outlook(BaseModel):
    """What a first session can show."""

    trials: int
    enough: bool = Field(description="Whether a perfect score would beat chance.")
    words: str


def outlook(trials: int) -> Outlook:
    if trials >= FEWEST_TRIALS:
        words = (
            f"With {trials} trials, a model that is right roughly {_safe_accuracy(trials):.0%} of "
            "the time should beat chance, and a weaker one may not. More trials can show a weaker "
            "effect."
        )
        return Outlook(trials=trials, enough=True, words=words)
    why = (
        f"the test needs {FEWEST_A_CLASS} rated high and {FEWEST_A_CLASS} rated low"
        if trials < 2 * FEWEST_A_CLASS
        else "even a perfect score could be luck"
    )
    words = (
        f"{trials} trials are too few to show that a model beats chance, because {why}. It takes "
        f"{FEWEST_TRIALS} or more. These are kept, and count together with your other sessions."
    )
    return Outlook(trials=trials, enough=False, words=words)


def _safe_accuracy(trials: int) -> float:
    """From the hypergeometric variance of the lucky hits in a block that is rated half high.

    It takes each trial to be wholly right or wrong, which is when luck varies most.
    """
    variance = trials / BLOCK * (BLOCK / 2) ** 2 / (BLOCK - 1)
    return 0.5 + NormalDist().inv_cdf(1 - LEVEL) * FOLD_SPREAD * math.sqrt(variance) / trials
