"""The kinds of front end. Features, codebooks and models each carry the settings of one."""

import dataclasses
from typing import Any, get_args

from hmmasr.features.encoder import Encoder
from hmmasr.features.external import External
from hmmasr.features.plp import Plp
from hmmasr.features.spectral import Cepstrum, Fbank, KaldiMfcc, Lpc, Lpcc, Mfcc

# Naming a class here lets artifacts store it, and makes its tag a choice of --kind.
FrontEnd = Mfcc | Fbank | Cepstrum | Lpc | Lpcc | Plp | Encoder | KaldiMfcc | External

PRESETS: dict[str, type[FrontEnd]] = {"kaldi": KaldiMfcc}
KINDS: dict[str, type[FrontEnd]] = {
    kind.tag: kind for kind in get_args(FrontEnd) if kind.takes_audio and kind not in PRESETS.values()
}


def choose(kind: str = Mfcc.tag, preset: str | None = None, **options: Any) -> FrontEnd:
    """The front end that the options of `extract` ask for. A value out of range is a ValueError."""
    return (PRESETS[preset] if preset else KINDS[kind]).from_options(**options)


def without_weights(front_end: FrontEnd) -> FrontEnd:
    """For work on frames that are already made: the same width and timing, and light to save or send to a worker."""
    values = (getattr(front_end, field.name) for field in dataclasses.fields(front_end))
    if all(value is None or isinstance(value, int | float | str) for value in values):
        return front_end
    return External(front_end.dimensions, front_end.step_ms, front_end.frame_ms)
