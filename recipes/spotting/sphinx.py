"""PocketSphinx's keyword search, with its US English model, on the same streams."""

import math
import tempfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from hmmasr.errors import import_extra
from hmmasr.listening.events import Guess
from recipes.spotting.streams import RATE, Stream

FRAMES_A_SECOND = 100
PRONUNCIATIONS = {"snowboy": "S N OW B OY"}  # its dictionary has the other words
LEAST_A_PHONE = 1e-5  # the threshold is low, so that one pass gives the detections at every higher one
PIECE_SECONDS = 30  # it keeps every detection of an utterance in a list, and searches that list at each frame


def search(phrases: Sequence[str], stream: Stream) -> list[Guess]:
    """Every detection. Its log-probability stands in the place of the confidence."""
    decoder = import_extra("pocketsphinx", "bench").Decoder(lm=None, loglevel="FATAL")
    for word, phones in PRONUNCIATIONS.items():
        decoder.add_word(word, phones, False)
    with tempfile.TemporaryDirectory() as folder:
        lengths = (sum(len(decoder.lookup_word(word).split()) for word in phrase.split()) for phrase in phrases)
        lines = (f"{phrase} /{LEAST_A_PHONE**length:g}/\n" for phrase, length in zip(phrases, lengths, strict=True))
        (keywords := Path(folder) / "keywords").write_text("".join(lines))
        decoder.add_kws("keywords", str(keywords))
    decoder.activate_search("keywords")

    found = []
    for first, last in _pieces(stream):
        decoder.start_utt()
        pcm = (stream.samples[first:last].clip(-1, 1) * 32767).astype(np.int16)
        decoder.process_raw(pcm.tobytes(), full_utt=True)  # so that it knows the cepstral mean from the start
        decoder.end_utt()
        for one in decoder.seg() or ():
            start, end = (first / RATE + frame / FRAMES_A_SECOND for frame in (one.start_frame, one.end_frame + 1))
            found.append(Guess(start, end, one.word.strip(), math.log(max(one.prob, 1e-300))))
    return sorted(found)


def _pieces(stream: Stream) -> list[tuple[int, int]]:
    """In samples. They are cut midway between two clips."""
    cuts = [0]
    for one, following in zip(stream.said, stream.said[1:], strict=False):
        if one.end - cuts[-1] / RATE > PIECE_SECONDS:
            cuts.append(round((one.end + following.start) / 2 * RATE))
    return list(zip(cuts, [*cuts[1:], len(stream.samples)], strict=True))
