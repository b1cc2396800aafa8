"""What plots read: front ends, clips, models, and the words to show."""

from pathlib import Path
from typing import TypeVar

import numpy as np

from hmmasr.audio.read import probe, read_audio
from hmmasr.audio.resample import resample
from hmmasr.corpus.clip import Clip
from hmmasr.corpus.read import is_audio
from hmmasr.decoding.inputs import from_clips, load
from hmmasr.decoding.recognizer import Recognizer
from hmmasr.decoding.task import Search, define, known_spelling
from hmmasr.errors import ClipError, HmmasrError
from hmmasr.features.frontend import Features
from hmmasr.features.settings import FrontEnd
from hmmasr.features.spectral import Mfcc
from hmmasr.models.front_ends import front_end_of
from hmmasr.models.hmm import HmmModel
from hmmasr.models.repository import load_model
from hmmasr.textfile import normalise

Kind = TypeVar("Kind")


def settings_for(path: Path) -> FrontEnd:
    """The front end in an artifact, or the one that `extract` would choose for an audio file."""
    if is_audio(path):
        return Mfcc(rate=min(max(probe(path).rate, 8000), Mfcc.rate))
    return for_audio(front_end_of(path), path)


def for_audio(front_end: FrontEnd, path: Path) -> FrontEnd:
    if not front_end.takes_audio:
        raise HmmasrError(f"{path} was trained on another toolkit's features, so it cannot be applied to audio.")
    return front_end


def features_of(audio: Path, front_end: FrontEnd) -> Features:
    """As `recognize` would compute them."""
    (features,) = load(from_clips([Clip(str(audio), str(audio))]), front_end)
    if isinstance(features, ClipError):
        raise features
    return features


def samples_of(audio: Path, front_end: FrontEnd) -> np.ndarray:
    samples, rate = read_audio(audio)
    if rate != front_end.rate:
        samples = resample(samples, rate, front_end.rate)
    if len(samples) <= front_end.frame_length:
        raise ClipError(f"{audio}: the clip is no longer than one frame, so there is nothing to draw. Record it again.")
    return samples


def load_as(kind: type[Kind], path: Path, refusal: str) -> Kind:
    """A model of this kind. For any other, `refusal` follows its path in the message."""
    if not isinstance(model := load_model(path), kind):
        raise HmmasrError(f"{path} {refusal}")
    return model


def load_hmm(path: Path, wanted: str) -> HmmModel:
    """`wanted` names what the plot needs, for the refusal of a model that lacks it."""
    return load_as(HmmModel, path, f"is made of templates and has no {wanted}. Plot its `scores`, or give an HMM.")


def spelled(model: HmmModel, text: str) -> tuple[str, ...]:
    """The words of --text, as the model spells them."""
    words = model.split(normalise(text))
    spelling = known_spelling(model, words, "--text")
    return tuple(spelling[word] for word in words)


def words_in(model: HmmModel, audio: Path, features: Features, text: str | None) -> tuple[str, ...]:
    """Those of `text`, or else those that the model recognizes in the clip."""
    said = text or Recognizer(*define(model, Search()))([str(audio)], [features])[0].text
    if not said:
        raise HmmasrError(f"the model hears no word in {audio}. Say which it holds with --text.")
    return spelled(model, said)
