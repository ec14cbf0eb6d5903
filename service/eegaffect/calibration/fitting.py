"""Fit a person's model in a child process, and say in plain words how it did."""

import os
import subprocess
import sys

from pydantic import BaseModel

from eegaffect.calibration.people import Person
from eegaffect.errors import UserError
from eegaffect.events import DIMENSIONS, Dimension, HeldOutScore
from eegaffect.inference.card import Card, write_card

MODEL_NAME = "personal"

_LONGEST_FIT_S = 1800
_TRY_AGAIN = (
    "Try another sitting, on another day: it adds to this one. Pick memories or media that move "
    "you more, keep your face and jaw still, and check the sensors. For many people and "
    "headsets, this dimension simply does not show."
)


class Verdict(BaseModel):
    dimension: Dimension
    beats_chance: bool
    served: bool
    can_insist: bool
    score: HeldOutScore | None
    words: str
    advice: str = ""


def fit_model(person: Person) -> Card:
    """Blocks until done. The serving threads share nothing with the child, not even the GIL."""
    command = ["train", person.manifest.name, "--arch", "linear", "--name", MODEL_NAME]
    command += ["--description", "Fitted to one person's own ratings, and meant for them alone."]
    try:
        result = subprocess.run(
            # -P: nothing in the person's folder may be imported.
            [sys.executable, "-P", "-m", "eegaffect", *command, "--out", person.model.name],
            cwd=person.folder,
            env=os.environ | {"PYTHONIOENCODING": "utf-8"},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            encoding="utf-8",
            timeout=_LONGEST_FIT_S,
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        raise UserError(
            f"The model could not be fitted ({error}). Your trials are kept."
        ) from error
    card = person.card()
    if result.returncode or card is None:
        last = (result.stderr.strip().splitlines() or ["It was interrupted."])[-1]
        raise UserError(f"No model was made. {last.removeprefix('Error: ')} Your trials are kept.")
    return card


def insist(person: Person, dimension: Dimension) -> Card:
    """Serve a dimension although it did not beat chance. Its score still says so."""
    card = person.card()
    if card is None or dimension not in card.dimensions:
        raise UserError(
            f"There is no model of {dimension} to serve. It needs high and low ratings."
        )
    card = card.model_copy(update={"withheld": tuple(d for d in card.withheld if d != dimension)})
    write_card(person.model, card)
    return card


def verdicts(card: Card) -> list[Verdict]:
    return [_verdict(card, dimension) for dimension in DIMENSIONS]


def _verdict(card: Card, dimension: Dimension) -> Verdict:
    score = next((score for score in card.scores if score.dimension == dimension), None)
    beats = bool(score and score.beats_chance)
    if score is None:
        words = f"There are too few trials with high and with low {dimension} to test it."
        advice = "Do more trials, with prompts or media that take you to both ends of this scale."
    else:
        found = (
            f"On {score.held_out}, it told high {dimension} from low "
            f"{score.balanced_accuracy:.0%} of the time, where guessing gets {score.chance:.0%}."
        )
        words = (
            f"{found} Shuffled ratings rarely do as well, so it beats chance."
            if beats
            else f"{found} That may be luck: {score.p_value:.0%} of shuffled ratings do as well."
        )
        advice = "" if beats else _TRY_AGAIN
    return Verdict(
        dimension=dimension,
        beats_chance=beats,
        served=dimension in card.served,
        can_insist=dimension in card.withheld,
        score=score,
        words=words,
        advice=advice,
    )
