"""Recognizes many utterances, on as many workers as that repays."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from math import ceil
from typing import NamedTuple

from hmmasr.decoding.inputs import Utterance, is_extracted, load, load_in_turn
from hmmasr.decoding.recognizer import Recognizer
from hmmasr.errors import ClipError, warn
from hmmasr.features.frontend import Features
from hmmasr.jobs import Workers, chunks
from hmmasr.scoring.hypothesis import Hypothesis

QUICK_CLIPS_A_TASK = (200, 400)  # at least and at most; a larger batch spreads the cost of each step of the search
TASKS_A_WORKER = 4
SLOW_CLIPS_A_TASK = 16
FRAMES_AT_ONCE = 200_000  # so that a task of very long clips does not hold them all

Adapter = Callable[[Recognizer, Sequence[Features]], Recognizer]


class Outcome(NamedTuple):
    hypothesis: Hypothesis  # with empty text for an unusable clip
    problem: str = ""


def recognize_all(
    recognizer: Recognizer, utterances: Sequence[Utterance], workers: Workers, adapter: Adapter | None = None
) -> Iterator[Outcome]:
    """An outcome for each utterance, in order. An `adapter` first fits the recognizer to each speaker's clips."""
    model = recognizer.model
    recognizer.prepare()
    task = partial(_recognize_some, recognizer, adapter)
    if adapter:
        speakers: dict[str, list[int]] = {}
        for number, utterance in enumerate(utterances):
            speakers.setdefault(utterance.speaker, []).append(number)
        if "" in speakers:
            warn(f"no speaker is named for {len(speakers[''])} of the clips, so --adapt takes them for one speaker's.")
        groups = [[utterances[number] for number in numbers] for numbers in speakers.values()]
        outcomes = (outcome for part in workers.map(task, groups, "adapting") for outcome in part)
        numbered = dict(zip((number for numbers in speakers.values() for number in numbers), outcomes, strict=True))
        yield from (numbered[number] for number in range(len(utterances)))
        return
    if model.front_end.normalise_by == "speaker" and not all(map(is_extracted, utterances)):
        warn(
            "the model expects features normalised by speaker. Without --adapt, each clip of audio is normalised alone."
        )
    least, most = QUICK_CLIPS_A_TASK
    quick = min(max(least, ceil(len(utterances) / (TASKS_A_WORKER * workers.jobs))), most)
    size = SLOW_CLIPS_A_TASK if recognizer.strategy.costly or recognizer.model.front_end.costly else quick
    for part in workers.map(task, chunks(utterances, size), "recognizing"):
        yield from part


def _recognize_some(recognizer: Recognizer, adapter: Adapter | None, utterances: Sequence[Utterance]) -> list[Outcome]:
    front_end = recognizer.model.front_end
    if adapter:
        loaded = load(utterances, front_end, pooled=True)
        if usable := [features for features in loaded if isinstance(features, Features)]:
            recognizer = adapter(recognizer, usable)
        return _outcomes(recognizer, list(zip((one.id for one in utterances), loaded, strict=True)))
    outcomes: list[Outcome] = []
    batch, frames = [], 0
    for one, features in zip(utterances, load_in_turn(utterances, front_end), strict=True):
        batch.append((one.id, features))
        frames += len(features.frames) if isinstance(features, Features) else 0
        if frames > FRAMES_AT_ONCE:
            outcomes += _outcomes(recognizer, batch)
            batch, frames = [], 0
    return outcomes + _outcomes(recognizer, batch)


def _outcomes(recognizer: Recognizer, clips: list[tuple[str, Features | ClipError]]) -> list[Outcome]:
    found = iter(_recognize(recognizer, [(id, clip) for id, clip in clips if isinstance(clip, Features)]))
    return [next(found) if isinstance(clip, Features) else Outcome(Hypothesis(id, ""), str(clip)) for id, clip in clips]


def _recognize(recognizer: Recognizer, clips: list[tuple[str, Features]]) -> list[Outcome]:
    try:
        return [Outcome(one) for one in recognizer([id for id, _ in clips], [features for _, features in clips])]
    except ClipError as error:
        if len(clips) == 1:
            return [Outcome(Hypothesis(clips[0][0], ""), str(error))]
        return [outcome for clip in clips for outcome in _recognize(recognizer, [clip])]  # find which it was
