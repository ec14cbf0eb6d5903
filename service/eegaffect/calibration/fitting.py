"""Fit a person's model in a child process, and say in plain words how it did."""

import contextlib
import logging
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from pydantic import BaseModel

from eegaffect.calibration.people import Person
from eegaffect.errors import UserError
from eegaffect.events import DIMENSIONS, Dimension, HeldOutScore
from eegaffect.inference.card import Card, write_card

DESCRIPTION = "Fitted to one person's own ratings, and meant for them alone."

_LONGEST_FIT_S = 1800
_TRY_AGAIN = (
    "Try another session, on another day: it adds to this one. Pick memories or media that move "
    "you more, keep your face and jaw still, and check the sensors. For many people and "
    "headsets, this dimension simply does not show."
)

log = logging.getLogger(__name__)


class Verdict(BaseModel):
    dimension: Dimension
    beats_chance: bool
    served: bool
    can_insist: bool
    score: HeldOutScore | None
    words: str
    advice: str = ""


class FitResult(BaseModel):
    """What the child process hands back: the new model's card, or why there is none."""

    card: Card | None = None
    error: str | None = None


class _Child:
    """A process that loads the training code, and then waits to be told to fit."""

    def __init__(self, person: Person) -> None:
        # The child ends when this pipe closes, however this process ends. We keep its end open
        # too, so that writing to a child that has died is no error.
        self._stdin, self._lifeline = os.pipe()
        # -P: nothing in the person's folder may be imported.
        command = [sys.executable, "-P", "-m", "eegaffect.cli.fit_person"]
        try:
            self.process = subprocess.Popen(
                [*command, person.manifest.name, person.model.name],
                cwd=person.folder,
                env=os.environ | {"PYTHONIOENCODING": "utf-8"},
                stdin=self._stdin,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                encoding="utf-8",
                errors="replace",
            )
        except OSError:
            self._close_pipe()
            raise

    def fit(self) -> FitResult:
        """Its output is for the log alone; the result comes back in a file."""
        with tempfile.TemporaryDirectory() as scratch:
            file = Path(scratch, "result.json")
            os.write(self._lifeline, os.fsencode(file) + b"\n")
            output, _ = self.process.communicate(timeout=_LONGEST_FIT_S)
            if file.exists():
                return FitResult.model_validate_json(file.read_bytes())
        log.error("The fit ended without a result. Its output was:\n%s", output)
        raise UserError(
            "No model was made: the fit ended without a result "
            f"({_ending(self.process.returncode)}). "
            "The server's log has its output. Your trials are kept."
        )

    def close(self) -> None:
        with self.process:  # which waits for it
            self.process.kill()
        self._close_pipe()

    def _close_pipe(self) -> None:
        os.close(self._stdin)
        os.close(self._lifeline)


class ModelFitter:
    """Fits in a child, with which the serving threads share nothing, not even the GIL.

    The child takes several times as long to load as to fit, so `prepare` starts it ahead of time.
    """

    def __init__(self, person: Person) -> None:
        self._person = person
        self._child: _Child | None = None

    def prepare(self) -> None:
        """Returns at once. If the child cannot start, `fit` tries again and reports it."""
        with contextlib.suppress(OSError):
            self._living_child()

    def fit(self) -> Card:
        """Blocks until done. It learns from the trials that are stored by now."""
        try:
            result = self._living_child().fit()
        except (OSError, subprocess.TimeoutExpired) as error:
            raise UserError(
                f"The model could not be fitted ({error}). Your trials are kept."
            ) from error
        finally:
            self.close()
        if result.card is None:
            raise UserError(f"No model was made. {result.error} Your trials are kept.")
        return result.card

    def close(self) -> None:
        """End the child, if there is one."""
        if child := self._child:
            self._child = None
            child.close()

    def _living_child(self) -> _Child:
        if self._child is None or self._child.process.poll() is not None:
            self.close()
            self._child = _Child(self._person)
        return self._child


def _ending(status: int) -> str:
    return f"killed by signal {-status}" if status < 0 else f"exit status {status}"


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
