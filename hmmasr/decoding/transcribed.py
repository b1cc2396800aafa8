"""Clips whose words are known: for adapting to them and for finding their times."""

from bisect import bisect_left
from collections.abc import Callable, Iterable, Sequence
from functools import cache, partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from hmmasr.corpus.clip import UNKNOWN
from hmmasr.corpus.spelling import match_spoken
from hmmasr.decoding.alignment import Span, align_table
from hmmasr.decoding.confidence import confidences, word_evidence
from hmmasr.decoding.decoder import TimedWord
from hmmasr.decoding.inputs import Utterance, load
from hmmasr.decoding.isolated import WordScorer
from hmmasr.decoding.task import known_spelling
from hmmasr.emissions.scores import FrameScores
from hmmasr.errors import ClipError
from hmmasr.hmm.trellis import MAX_CELLS
from hmmasr.models.hmm import HmmModel
from hmmasr.models.inventory import SILENCE
from hmmasr.models.network import transcript_network
from hmmasr.models.pronunciations import SILENT_WORDS
from hmmasr.scoring.hypothesis import Word

MOST_SLOWING = 3  # a clip is slowed down to fit its words, but nobody speaks this much faster than the model
MOST_RIVALS = 100  # an aligned word's confidence compares it with this many of the model's commonest words
DOUBTFUL = 0.3  # a mean confidence below which a clip probably does not hold its text


class Times(NamedTuple):
    id: str
    words: tuple[Word, ...] = ()
    phones: tuple[Word, ...] = ()  # none from a model of whole words
    seconds: float = 0.0  # of the whole clip
    problem: str = ""
    confidence: float | None = None  # the mean over its words, leaving out fillers and <unk>


def spelled(model: HmmModel, utterances: Sequence[Utterance], source: object) -> dict[str, tuple[str, ...]]:
    """The words of each text, as the model spells them: in its case, and without the text's punctuation."""
    texts = list(dict.fromkeys(utterance.text for utterance in utterances))
    labels = match_spoken(texts, model.words)[0]  # a whole text may be one entry, spaces and all
    split = {
        text: [labels[text]] if labels.get(text) else [word for word in text.split() if word not in SILENT_WORDS]
        for text in texts
    }
    own = {UNKNOWN, *model.inventory.fillers}

    def match(words: Iterable[str], known: Iterable[str]) -> tuple[dict[str, str], list[str]]:
        return match_spoken(words, [*known, *own])

    spelling = known_spelling(model, [word for words in split.values() for word in words], source, match)
    return {text: tuple(filter(None, map(spelling.get, words))) or (UNKNOWN,) for text, words in split.items()}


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
    """The times of each clip's words and phones, with the confidence that each word is really there."""
    common = sorted(model.heard, key=lambda word: -model.counts[word])[:MOST_RIVALS]
    scorer_of = cache(partial(WordScorer, model))
    return [
        _times(model, utterance, words, partial(scorer_of, tuple(sorted({*common, *words}))))
        for utterance, words in clips
    ]


def doubtful(clips: Sequence[Times]) -> list[Times]:
    """The clips that probably do not hold their texts, the least likely first."""
    found = [clip for clip in clips if clip.confidence is not None and clip.confidence < DOUBTFUL]
    return sorted(found, key=lambda clip: clip.confidence or 0.0)


def _times(model: HmmModel, utterance: Utterance, words: tuple[str, ...], scorer: Callable[[], WordScorer]) -> Times:
    (features,) = load([utterance], model.front_end)
    if isinstance(features, ClipError):
        return Times(utterance.id, problem=str(features))
    frames = features.frames
    if problem := _misfit(model, utterance.id, len(frames), words):
        return Times(utterance.id, problem=problem)
    scores = model.score(frames, model.inventory.shortest(words))
    path = align_table(model, scores.table, words, utterance.id)
    evidence = word_evidence(model, scorer(), scores, _with_pauses(path.words, scores))
    sure = confidences(model, evidence[None], [frames])[0].tolist()
    path = path.shortened(len(frames))
    spoken = [span for span in path.words if span.name != SILENCE]

    def timed(spans: Iterable[Span]) -> tuple[Word, ...]:
        """A phone has the confidence of its word."""
        ends, found = [span.end for span in spoken], []
        for name, start, end in spans:
            if name != SILENCE and end > start:
                seconds = model.front_end.seconds(features.offset, start, end)
                found.append(Word(name, *seconds, sure[min(bisect_left(ends, end), len(sure) - 1)]))
        return tuple(found)

    real = [confidence for span, confidence in zip(spoken, sure, strict=True) if span.name in model.inventory.lexicon]
    seconds = max(model.front_end.seconds(features.offset, 0, len(frames))[1], utterance.seconds())
    phones = timed(path.units) if model.subword else ()
    return Times(utterance.id, timed(spoken), phones, seconds, confidence=float(np.mean(real)) if real else None)


def _with_pauses(spans: Sequence[Span], scores: FrameScores) -> list[TimedWord]:
    """Each word with its share of the pauses around it, so that speech which the text leaves out counts against it."""
    words = [span for span in spans if span.name != SILENCE]
    edges = [0, *((before.end + after.start) // 2 for before, after in pairwise(words)), len(scores)]
    return [TimedWord(word.name, start, end, 0.0) for word, (start, end) in zip(words, pairwise(edges), strict=False)]
