"""Clips whose words are known: for adapting to them and for finding their times."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hmmasr.corpus.clip import UNKNOWN
from hmmasr.decoding.alignment import Span, align
from hmmasr.decoding.inputs import Utterance, load
from hmmasr.decoding.task import known_spelling
from hmmasr.errors import ClipError
from hmmasr.hmm.trellis import MAX_CELLS
from hmmasr.models.hmm import HmmModel
from hmmasr.models.inventory import SILENCE
from hmmasr.models.network import transcript_network
from hmmasr.models.pronunciations import SILENT_WORDS
from hmmasr.scoring.hypothesis import Word

MOST_SLOWING = 3  # a clip is slowed down to fit its words, but nobody speaks this much faster than the model


class Times(NamedTuple):
    id: str
    words: tuple[Word, ...] = ()
    phones: tuple[Word, ...] = ()  # none from a model of whole words
    seconds: float = 0.0  # of the whole clip
    problem: str = ""


def spelled(model: HmmModel, utterances: Sequence[Utterance], source: object) -> dict[str, tuple[str, ...]]:
    """The words of each text, as the model spells them."""
    inventory, labels = model.inventory, {word.casefold() for word in model.words}
    split = {
        text: (text,) if text.casefold() in labels else tuple(word for word in text.split() if word not in SILENT_WORDS)
        for text in dict.fromkeys(utterance.text for utterance in utterances)
    }
    own = {UNKNOWN, *inventory.fillers}
    spelling = known_spelling(model, [word for words in split.values() for word in words if word not in own], source)
    return {text: tuple(spelling.get(word, word) for word in words) or (UNKNOWN,) for text, words in split.items()}


def with_frames(
    model: HmmModel, utterances: Sequence[Utterance], source: object
) -> tuple[list[tuple[np.ndarray, tuple[str, ...]]], list[str]]:
    """The frames and words of each clip that can be aligned, and why the others cannot."""
    spelling = spelled(model, utterances, source)
    clips, problems = [], []
    for utterance, features in zip(utterances, load(utterances, model.front_end, pooled=True), strict=True):
        words = spelling[utterance.text]
        if isinstance(features, ClipError):
            problems.append(str(features))
        elif problem := _misfit(model, utterance.id, len(features.frames), words):
            problems.append(problem)
        else:
            clips.append((features.frames, words))
    return clips, problems


def _misfit(model: HmmModel, id: str, frames: int, words: tuple[str, ...]) -> str:
    """Why a clip cannot be aligned with these words, if so."""
    least = model.inventory.shortest(words)
    if len(words) > 1 and least > MOST_SLOWING * frames:
        return f"{id} is far too short for the {len(words)} words of its text. Check the text."
    if max(frames, least) * len(transcript_network(model.inventory, words)[2]) > MAX_CELLS:
        return f"{id} is too long to align in one piece. Cut it into utterances of under a minute."
    return ""


def find_times(model: HmmModel, clips: Sequence[tuple[Utterance, tuple[str, ...]]]) -> list[Times]:
    return [_times(model, utterance, words) for utterance, words in clips]


def _times(model: HmmModel, utterance: Utterance, words: tuple[str, ...]) -> Times:
    (features,) = load([utterance], model.front_end)
    try:
        if isinstance(features, ClipError):
            raise features
        if problem := _misfit(model, utterance.id, len(features.frames), words):
            raise ClipError(problem)
        found = align(model, features.frames, words, utterance.id)
    except ClipError as error:
        return Times(utterance.id, problem=str(error))

    def timed(spans: list[Span]) -> tuple[Word, ...]:
        times = (Word(name, *model.front_end.seconds(features.offset, start, end), 1.0) for name, start, end in spans)
        return tuple(word for word in times if word.word != SILENCE and word.end > word.start)

    phones = timed(found.units) if model.subword else ()
    last = model.front_end.seconds(features.offset, 0, len(features.frames))[1]
    return Times(utterance.id, timed(found.words), phones, max(last, utterance.seconds()))
