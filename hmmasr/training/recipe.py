"""From audio to a model in one step: on a pretrained encoder, or else with networks of our own."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hmmasr.audio.augment import some_noise
from hmmasr.audio.read import probe
from hmmasr.corpus.clip import UNKNOWN, Clip
from hmmasr.errors import ClipError, HmmasrError, warn
from hmmasr.features.encoder import Encoder
from hmmasr.features.extract import Augmentation, corpus_rate, extract
from hmmasr.features.folder import FeatureFolder
from hmmasr.features.spectral import Mfcc
from hmmasr.jobs import Workers
from hmmasr.models.hmm import HmmModel
from hmmasr.training.encoder_recipe import encoder_recipe
from hmmasr.training.heldout.alike import warn_of_alike_words
from hmmasr.training.heldout.suspects import find_suspects
from hmmasr.training.hmm import train_hmm
from hmmasr.training.settings import Settings
from hmmasr.training.stages.units import Language, spell

CEPSTRA = {8000: 13, 16000: 20}  # by sample rate; networks can use finer detail than mixtures alone
COPIES = (1, 30)
AUGMENTED_SECONDS = 14_000  # what the copies should add up to; twice this for sentences
NOISE_SHARE = 0.04  # clips of noise alone, beside those of speech
CLIPS_MEASURED = 200


class Result(NamedTuple):
    model: HmmModel
    problems: list[str]  # clips that were unusable
    suspects: list[str]  # clips that were used, but look mislabelled or broken


def train_on_encoder(
    encoder: Encoder,
    clips: Sequence[Clip],
    settings: Settings,
    language: Language,
    noises: tuple[str, ...],
    scratch: Path,
    workers: Workers,
) -> Result:
    """Cosine emissions on the frames of `encoder`. Of `settings`, only the units and the seed matter."""
    plan, settings = encoder_recipe(encoder, settings, noises)
    spell((clip.text for clip in clips if not clip.problem), settings, language)  # fail before the long work
    workers.say(f"{len(clips)} clip{'s' * (len(clips) != 1)}: using the pretrained encoder {encoder.encoder}")
    if encoder.background is None:
        warn(f"there are no statistics of unrelated speech for {encoder.encoder}, so confidences will be rough.")
    extracted = extract(clips, scratch / "features", encoder, plan.augmentation, workers)
    folder = FeatureFolder.open(scratch / "features")
    model, trainer = train_hmm(folder, settings, scratch, workers, language)
    warn_of_alike_words(model, folder)
    return Result(model, extracted.problems, find_suspects(model, trainer))


def train_best(
    clips: Sequence[Clip],
    settings: Settings,
    language: Language,
    noises: tuple[str, ...],
    scratch: Path,
    workers: Workers,
) -> Result:
    """Of `settings`, only the units and the seed matter."""
    spell((clip.text for clip in clips if not clip.problem), settings, language)  # fail before the long work
    rate, seconds = corpus_rate(clips), _seconds(clips)
    front_end = Mfcc(rate=rate, coefficients=round(np.interp(rate, list(CEPSTRA), list(CEPSTRA.values()))))
    copies = round(np.clip(AUGMENTED_SECONDS * (1 if settings.units == "label" else 2) / seconds, *COPIES))
    workers.say(
        f"{len(clips)} clips, about {seconds:.0f} s in all: "
        f"choosing a hybrid model at {front_end.rate} Hz, and {copies} altered copies a clip"
    )
    augmentation = Augmentation(copies, noises, settings.seed)
    noise_clips = _noise_clips(max(3, round(NOISE_SHARE * len(clips))), front_end.rate, augmentation, scratch)
    extracted = extract([*clips, *noise_clips], scratch / "features", front_end, augmentation, workers)
    if len(extracted.problems) >= len(clips):
        raise HmmasrError("\n  ".join(["no clip is usable:", *extracted.problems[:5]]))
    folder = FeatureFolder.open(scratch / "features")
    model, trainer = train_hmm(folder, replace(settings, emission="hybrid"), scratch, workers, language)
    return Result(model, extracted.problems, find_suspects(model, trainer))


def _seconds(clips: Sequence[Clip]) -> float:
    """The length of the corpus, from a sample of it. The longest tenth is left out, since some may be refused."""
    lengths = []
    for clip in sorted(clips, key=lambda clip: (clip.text, clip.path))[:: -(-len(clips) // CLIPS_MEASURED)]:
        with suppress(ClipError):
            lengths.append((clip.end or probe(clip.path).seconds) - (clip.start or 0))
    return max(1.0, len(clips) * float(np.minimum(lengths or [1.0], np.quantile(lengths or [1.0], 0.9)).mean()))


def _noise_clips(count: int, rate: int, augmentation: Augmentation, scratch: Path) -> list[Clip]:
    """Examples for the noise model. Level is judged from a clip's own peak, so noise alone looks unlike any pause."""
    import soundfile

    generator, clips = np.random.default_rng(augmentation.seed), []
    for number in range(count):
        samples = some_noise(
            round(rate * generator.uniform(0.3, 0.9)), rate, generator, augmentation.seed, augmentation.noises
        )
        path = scratch.absolute() / f"noise-{number}.wav"
        with open(path, "wb") as file:
            soundfile.write(file, 0.1 * samples / samples.std(), rate, "FLOAT", format="WAV")
        clips.append(Clip(f"<noise {number}>", str(path), UNKNOWN))
    return clips
