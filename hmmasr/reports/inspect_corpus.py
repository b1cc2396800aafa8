"""The facts about a corpus or one recording, and which clips deserve a listen."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

import numpy as np

from hmmasr.audio.endpoints import speech_span
from hmmasr.audio.read import probe
from hmmasr.corpus.clip import UNKNOWN, Clip
from hmmasr.corpus.read import read_corpus
from hmmasr.errors import ClipError, HmmasrError, warn
from hmmasr.features.folder import Entry
from hmmasr.features.spectral import Mfcc
from hmmasr.jobs import Workers, chunks

FULL_SCALE = 0.98  # the most that mu-law can hold
CLIPPED_PERCENT = 0.1
QUIET_DB = -40.0
ODD_RATIO = 2.5  # to the median length of the word's takes, either way
FEWEST_TAKES = 5  # with fewer, there is no usual length
CLIPS_A_TASK = 256

Facts = dict[str, Any]


class Sound(NamedTuple):
    rate: int
    channels: int
    seconds: float
    speech_start: float
    speech_end: float
    peak_db: float
    clipped_percent: float
    digest: bytes

    @property
    def speech(self) -> float:
        return self.speech_end - self.speech_start


def measure(clip: Clip) -> Sound:
    from hashlib import sha256

    samples, rate = clip.audio()
    if 1000 * len(samples) / rate < Mfcc.frame_ms:
        raise ClipError(f"{clip.path}: the clip is shorter than one frame ({Mfcc.frame_ms:g} ms). Record it again.")
    first, last = speech_span(samples, rate)
    peak = 20 * np.log10(abs(samples - samples.mean(dtype=np.float64)).max())  # a DC offset is not sound
    clipped = 100 * np.mean(abs(samples) >= FULL_SCALE)
    times = (count / rate for count in (len(samples), first, last))
    return Sound._make(
        [rate, probe(clip.path).channels, *times, float(peak), float(clipped), sha256(samples.tobytes()).digest()]
    )


def describe_audio(path: Path) -> Facts:
    """A file that opens but would not do as a clip is still described, as far as its header goes."""
    clip, facts = Clip(str(path), str(path)), {"kind": "audio", **probe(path)._asdict()}
    try:
        sound = measure(clip)
    except ClipError as error:
        return facts | {"unusable": {clip.id: str(error)}}
    figures = {name: value for name, value in sound._asdict().items() if name != "digest"}
    return facts | figures | {"suspects": _suspects({clip: sound}), "unusable": {}}


def describe_corpus(path: Path, pattern: str | None, workers: Workers) -> Facts:
    """Every figure but `clips` is of the usable clips."""
    try:
        clips = read_corpus(path, pattern)
    except HmmasrError as error:
        clips = read_corpus(path, pattern, labelled=False)
        warn(f"this can be recognized, but not trained on. {error}")
    parts = workers.map(_measure_some, chunks(clips, CLIPS_A_TASK), "reading")
    measured = dict(zip(clips, (outcome for part in parts for outcome in part), strict=True))
    sounds = {clip: sound for clip, sound in measured.items() if isinstance(sound, Sound)}
    return {
        "kind": "corpus",
        "clips": len(clips),
        **census([(clip, sound.seconds) for clip, sound in sounds.items()]),
        "rates": dict(Counter(sound.rate for sound in sounds.values()).most_common()),
        "channels": dict(Counter(sound.channels for sound in sounds.values()).most_common()),
        "suspects": _suspects(sounds),
        "unusable": {clip.id: cause for clip, cause in measured.items() if isinstance(cause, str)},
    }


def census(clips: Sequence[tuple[Clip | Entry, float]]) -> Facts:
    """Totals for clips of these lengths in seconds: in all, by text and by speaker."""
    lengths = [seconds for _, seconds in clips]
    by_word = _groups([(clip.text, clip.speaker, seconds) for clip, seconds in clips], "speakers")
    by_speaker = _groups([(clip.speaker, clip.text, seconds) for clip, seconds in clips], "words")
    return {
        "words": list(by_word),
        "speakers": list(by_speaker),
        "seconds": sum(lengths),
        "lengths": {"shortest": min(lengths), "median": median(lengths), "longest": max(lengths)} if clips else {},
        "by_word": by_word,
        "by_speaker": by_speaker,
    }


def _groups(rows: Sequence[tuple[str, str, float]], partners: str) -> Facts:
    """From rows of a name, a partner and seconds: each name's clips, distinct partners and median length."""
    groups = defaultdict(list)
    for name, partner, seconds in rows:
        groups[name].append((partner, seconds))
    return {
        name: {
            "clips": len(group),
            partners: len({partner for partner, _ in group} - {""}),
            "median_seconds": median(seconds for _, seconds in group),
        }
        for name, group in sorted(groups.items())
        if name
    }


def _measure_some(clips: Sequence[Clip]) -> list[Sound | str]:
    outcomes: list[Sound | str] = []
    for clip in clips:
        try:
            outcomes.append(measure(clip))
        except ClipError as error:
            outcomes.append(str(error))
    return outcomes


def _suspects(sounds: dict[Clip, Sound]) -> list[Facts]:
    takes = defaultdict(list)
    for clip, sound in sounds.items():
        takes[clip.text].append(sound.speech)
    usual = {text: median(own) for text, own in takes.items() if text not in ("", UNKNOWN) and len(own) >= FEWEST_TAKES}
    firsts: dict[bytes, Clip] = {}

    def doubts(clip: Clip, sound: Sound) -> Iterator[tuple[str, str]]:
        if (first := firsts.setdefault(sound.digest, clip)) is not clip:
            conflict = f", which is labelled {first.text!r}" if first.text != clip.text else ""
            yield "duplicate", f"the same audio as {first.id}{conflict}"
        if sound.clipped_percent > CLIPPED_PERCENT:
            yield "clipped", f"{sound.clipped_percent:.1f}% of its samples are at full scale"
        if sound.peak_db < QUIET_DB:
            yield "quiet", f"its peak is {-sound.peak_db:.0f} dB below full scale"
        if clip.text in usual and not 1 / ODD_RATIO <= sound.speech / usual[clip.text] <= ODD_RATIO:
            yield "length", f"{sound.speech:.2f} s of sound, where {usual[clip.text]:.2f} s is usual for {clip.text!r}"

    return [
        {"id": clip.id, "reason": reason, "detail": detail}
        for clip, sound in sounds.items()
        for reason, detail in doubts(clip, sound)
    ]
