"""Clips as strings of codeword numbers."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hmmasr.audio.read import Audio
from hmmasr.decoding.inputs import Utterance, load
from hmmasr.errors import ClipError, HmmasrError, UsageError
from hmmasr.features.settings import FrontEnd
from hmmasr.models.codebook import load_codebook
from hmmasr.models.repository import Model, load_model
from hmmasr.store.artifact import kind_of
from hmmasr.vq.codebook import Codebook


class Quantized(NamedTuple):
    id: str
    symbols: str  # spaces part the frames, and commas the streams of one frame; empty for an unusable clip
    problem: str = ""


def codebook_at(path: Path) -> tuple[Codebook, FrontEnd]:
    """The codebook in a codebook's or a model's folder, and the front end whose frames it codes."""
    if kind_of(path) != "model":
        return load_codebook(path)
    model = load_model(path)
    if not (codebook := model.quantizer()):
        raise HmmasrError(
            f"{path} has no codebook for all its words. Give a codebook, or a discrete or semicontinuous model."
        )
    return codebook, model.front_end


def symbols_of(model: Model, audio: Audio, stream: int = 0) -> np.ndarray:
    """(frames,): a clip's codeword numbers in one stream of the model's codebook."""
    if not (codebook := model.quantizer()):
        raise UsageError("this model has no codebook. Train one with `hmmasr train-hmm --codebook`.")
    if stream not in range(len(codebook.sizes)):
        raise UsageError(f"there is no stream {stream!r}: they are numbered from 0 to {len(codebook.sizes) - 1}.")
    (features,) = load([Utterance("audio", "", "", audio)], model.front_end)
    if isinstance(features, ClipError):
        raise features
    return codebook.encode(features.frames)[:, stream]


def quantize(codebook: Codebook, front_end: FrontEnd, utterances: Sequence[Utterance]) -> list[Quantized]:
    results = []
    for utterance in utterances:
        (features,) = load([utterance], front_end)
        if isinstance(features, ClipError):
            results.append(Quantized(utterance.id, "", str(features)))
        else:
            frames = codebook.encode(features.frames).tolist()
            results.append(Quantized(utterance.id, " ".join(",".join(map(str, frame)) for frame in frames)))
    return results
