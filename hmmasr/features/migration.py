"""Format 1 gave every kind of front end the same fields. In format 2, each kind has a tag and only its own."""

import dataclasses
from typing import Any

from hmmasr.features.external import External
from hmmasr.features.settings import KINDS, PRESETS, FrontEnd

FORMAT_1_KINDS = ("mfcc", "fbank", "cepstrum", "lpc", "lpcc", "external")
FORMAT_1_DEFAULTS = {
    "kind": "mfcc",
    "preset": None,
    "rate": 16000,
    "frame_ms": 25.0,
    "step_ms": 10.0,
    "window": "hamming",
    "pre_emphasis": 0.97,
    "bands": 26,
    "coefficients": 13,
    "differences": 0,
    "normalise": "none",
    "normalise_by": "clip",
    "floor_db": 50.0,
    "endpoints": True,
    "margin": 0.15,
}


def upgrade_front_end(value: dict[str, Any]) -> dict[str, Any]:
    """The JSON value of features, a codebook or a model of format 1, with its front end as format 2 has it."""
    old = value["front_end"]
    kind = PRESETS[old["preset"]] if old["preset"] else {**KINDS, External.tag: External}[old["kind"]]
    own = {field.name: old[field.name] for field in dataclasses.fields(kind) if field.name in old}
    return value | {"front_end": {"tag": kind.tag, **own}}


def reported_settings(front_end: FrontEnd) -> dict[str, Any]:
    """The settings for `inspect`. Scripts may read any field of format 1, so the kinds of that format keep them all."""
    return (FORMAT_1_DEFAULTS if front_end.kind in FORMAT_1_KINDS else {}) | front_end.settings
