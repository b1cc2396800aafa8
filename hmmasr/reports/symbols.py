"""Clips as strings of codeword numbers."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from hmmasr.decoding.inputs import Utterance, load
from hmmasr.errors import ClipError, HmmasrError
from hmmasr.features.settings import FrontEnd
from hmmasr.models.codebook import load_codebook
from hmmasr.models.repository import load_model
from hmmasr.reports.inspect_artifacts import codebook_in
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
    if not (codebook := codebook_in(model)):
        raise HmmasrError(f"{path} has no codebook. Give a codebook, or a discrete or semicontinuous model.")
    return codebook, model.front_end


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
