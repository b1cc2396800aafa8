"""What `train` does with a pretrained encoder: which one it takes, and the features and the model that it trains."""

import os
from collections.abc import Callable
from dataclasses import replace

from hmmasr.encoder.hub import Unavailable
from hmmasr.errors import warn
from hmmasr.features.encoder import DEFAULT, Encoder, extra_installed
from hmmasr.features.extract import Augmentation
from hmmasr.features.plan import FeaturePlan
from hmmasr.training.settings import Settings

AUTO, NONE = "auto", "none"
VARIABLE = "HMMASR_ENCODER"  # if it is set, it says what `auto` means


def choose_encoder(choice: str | os.PathLike[str], say: Callable[[str], None] | None = None) -> Encoder | None:
    """The encoder that --encoder asks for, or None for the recipe without one. `say` announces a download."""
    if choice == AUTO:
        choice = os.environ.get(VARIABLE) or AUTO
    if choice == NONE or (choice == AUTO and not extra_installed()):
        return None
    if choice != AUTO:
        return Encoder.load(choice, say)
    try:
        return Encoder.load(DEFAULT, say)
    except Unavailable as error:
        warn(f"training without the pretrained encoder, which is less accurate from few takes: {error}")
        return None


def encoder_recipe(encoder: Encoder, settings: Settings, noises: tuple[str, ...]) -> tuple[FeaturePlan, Settings]:
    """Of `settings`, only the units and the seed matter. Clips get an altered copy only if there are `noises`."""
    augmentation = Augmentation(1, noises, settings.seed) if noises else Augmentation()
    return FeaturePlan(encoder, None, augmentation), replace(settings, emission="cosine")


def advice() -> str:
    """For the closing lines of a run without the encoder."""
    how = f"--encoder {DEFAULT}" if extra_installed() else 'pip install ".[encoder]" in the hmmasr checkout'
    return f"A pretrained encoder needs fewer takes, and serves other voices far better. To use it: {how}"
