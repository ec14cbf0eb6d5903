"""What a person is asked to feel, and in which order."""

from collections import defaultdict
from itertools import product
from pathlib import Path
from typing import Literal

import numpy as np
from pydantic import BaseModel

from eegaffect.errors import UserError, listed

MediaKind = Literal["image", "audio", "video"]
Aim = tuple[int, int, int]

_MEDIA: dict[str, MediaKind] = {
    **dict.fromkeys((".jpg", ".jpeg", ".png", ".gif", ".webp"), "image"),
    **dict.fromkeys((".mp3", ".wav", ".ogg", ".flac", ".m4a"), "audio"),
    **dict.fromkeys((".mp4", ".webm", ".mov"), "video"),
}

# By the valence, arousal and dominance that each aims at. Each trial's label is the rating.
_PROMPTS: dict[Aim, tuple[str, ...]] = {
    (1, 1, 1): (
        "Remember winning something that you had worked hard for. Relive the moment you knew.",
        "Imagine doing the thing you do best, fast and flawlessly, while others cheer.",
        "Remember finally cracking a stubborn problem, and the rush that came with it.",
    ),
    (1, 1, -1): (
        "Imagine the first drop of a fairground ride that you love. All you can do is hold on.",
        "Remember a wonderful surprise that left you lost for words.",
        "Imagine a huge, happy crowd at a concert sweeping you along with it.",
    ),
    (1, -1, 1): (
        "Imagine a free morning at home. Everything is done, and the day is yours to spend.",
        "Remember sitting back, unhurried, to look at a job that you had done well.",
        "Imagine strolling a route that you know by heart, at just your own pace.",
    ),
    (1, -1, -1): (
        "Remember being tucked up warm and drowsy while someone else took care of everything.",
        "Imagine floating on calm, warm water and letting it carry you.",
        "Imagine lying under a vast night sky, feeling small and at peace.",
    ),
    (-1, 1, 1): (
        "Remember someone being plainly unfair, and you standing up to them.",
        "Imagine catching a stranger damaging something of yours. You march over to stop it.",
        "Remember a heated argument in which you knew that you were right.",
    ),
    (-1, 1, -1): (
        "Imagine being stuck in traffic as the minutes to your flight run out.",
        "Imagine standing before a full hall and finding that your mind has gone blank.",
        "Remember reaching for your keys or wallet and finding them gone.",
    ),
    (-1, -1, 1): (
        "Imagine coolly turning down a salesperson whose pitch has long since bored you.",
        "Remember looking over sloppy work, unimpressed, and deciding to send it back.",
        "Imagine a dreary film that you have decided is beneath you. You could leave at any time.",
    ),
    (-1, -1, -1): (
        "Remember a grey, lonely day when you had no energy for anything.",
        "Imagine a third hour in a drab waiting room, with no word of when your turn will come.",
        "Remember a plan that quietly fell through, with nothing you could do about it.",
    ),
}


class Cue(BaseModel):
    """One trial's stimulus: a prompt, or a file of the user's."""

    text: str
    aim: Aim | None = None
    file: Path | None = None

    @property
    def media(self) -> MediaKind | None:
        return _MEDIA.get(self.file.suffix.lower()) if self.file else None


def prompt_cues(count: int, random: np.random.Generator) -> list[Cue]:
    """Every four in a row aim high twice and low twice on each dimension, in shuffled order.

    So neither the time nor a drift in the signal can stand in for a label.
    """
    halves = [
        [aim for aim in product((-1, 1), repeat=3) if np.prod(aim) == sign] for sign in (-1, 1)
    ]
    texts = {
        aim: [each[i] for i in random.permutation(len(each))] for aim, each in _PROMPTS.items()
    }
    cues: list[Cue] = []
    while len(cues) < count:
        turn = len(cues) // len(_PROMPTS)
        for half in random.permutation(halves):
            for valence, arousal, dominance in random.permutation(half).tolist():
                aim = valence, arousal, dominance
                cues.append(Cue(text=texts[aim][turn % len(texts[aim])], aim=aim))
    return cues[:count]


def find_media(folder: Path) -> list[Path]:
    files = [
        file.absolute() for file in sorted(folder.rglob("[!.]*")) if file.suffix.lower() in _MEDIA
    ]
    if not (files := [file for file in files if file.is_file()]):
        raise UserError(
            f"{folder} holds no pictures, sounds or videos ({listed(_MEDIA, 'or', 20)})."
        )
    return files


def media_cues(files: list[Path], count: int, random: np.random.Generator) -> list[Cue]:
    """Shuffled. Files that the user sorted into folders are drawn evenly from those folders."""
    groups: dict[Path, list[Path]] = defaultdict(list)
    for file in files:
        groups[file.parent].append(file)
    decks = [
        [group[i] for _ in range(-(-count // len(group))) for i in random.permutation(len(group))]
        for group in groups.values()
    ]
    order = [hand[i] for hand in zip(*decks, strict=False) for i in random.permutation(len(hand))]
    return [
        Cue(text="Take it in, and notice how it makes you feel.", file=f) for f in order[:count]
    ]
