"""From a search's sentences, counted in frames, to the hypotheses that users see, counted in seconds."""

from collections.abc import Sequence
from dataclasses import replace

from hmmasr.corpus.clip import UNKNOWN
from hmmasr.decoding.decoder import Sentence, TimedWord
from hmmasr.features.frontend import Features
from hmmasr.features.settings import FrontEnd
from hmmasr.models.repository import Model
from hmmasr.scoring.hypothesis import Hypothesis, Word


def in_seconds(
    times: Sequence[TimedWord], confidences: Sequence[float], front_end: FrontEnd, clip: Features, length: int
) -> tuple[Word, ...]:
    """`length` is the number of frames that were searched: more than the clip's own, if it was slowed down."""
    speed = len(clip.frames) / length
    return tuple(
        Word(timed.word, *front_end.seconds(clip.offset, speed * timed.start, speed * timed.end), confidence)
        for timed, confidence in zip(times, confidences, strict=True)
    )


def isolated_hypothesis(
    id: str, ranked: Sequence[Sentence], confidences: Sequence[float], front_end: FrontEnd, clip: Features, length: int
) -> Hypothesis:
    """The best of a clip's isolated words, with the others as its alternatives. There is a confidence for each."""
    best, *others = zip(ranked, confidences, strict=False)
    (words, score, times), confidence = best
    timed = in_seconds(times, [confidence] * len(times), front_end, clip, length) if times else ()
    alternatives = tuple(Hypothesis(id, " ".join(other.words), sure, other.score) for other, sure in others)
    return Hypothesis(id, " ".join(words), confidence, score, timed, alternatives)


def with_outputs(hypothesis: Hypothesis, model: Model) -> Hypothesis:
    """Each word as the lexicon's output symbols say to print it."""
    outputs = model.outputs
    printed = (outputs.get(word, word) for word in model.split(hypothesis.text))
    timed = (replace(each, word=outputs.get(each.word, each.word)) for each in hypothesis.words)
    return replace(
        hypothesis,
        text=" ".join(filter(None, printed)),
        words=tuple(each for each in timed if each.word),
        alternatives=tuple(with_outputs(other, model) for other in hypothesis.alternatives),
    )


def rejected(hypothesis: Hypothesis) -> Hypothesis:
    """<unk> in its place, with the hypothesis as the first alternative."""
    words = hypothesis.words
    whole = (Word(UNKNOWN, words[0].start, words[-1].end, hypothesis.confidence or 0.0),) if words else ()
    ranked = (replace(hypothesis, alternatives=()), *hypothesis.alternatives)
    return replace(hypothesis, text=UNKNOWN, words=whole, alternatives=ranked)
