"""The kinds of plot, and what each takes."""

import os
import re
from collections.abc import Callable, Sequence
from inspect import signature
from pathlib import Path
from typing import Any, NamedTuple

from hmmasr.corpus.read import is_audio
from hmmasr.errors import HmmasrError, UsageError
from hmmasr.reports.plots import codebook, dtw, emissions, hmm, results, scores, signal, symbols, transitions, trellis
from hmmasr.reports.plots.figure import Figure
from hmmasr.store.artifact import kind_of


class Plot(NamedTuple):
    draw: Callable[..., None]  # takes a figure, the paths, and its options by name
    takes: str  # in the words of ACCEPTS; [X] is optional, and X... is one or more
    summary: str


PLOTS = {
    "waveform": Plot(signal.waveform, "AUDIO [LIKE]", "samples, power and endpoints"),
    "spectrogram": Plot(signal.spectrogram, "AUDIO [LIKE]", "power by time and frequency"),
    "mel-bank": Plot(signal.mel_bank, "AUDIO|LIKE [LIKE]", "the filter bank and its output"),
    "mfcc": Plot(signal.mfcc, "AUDIO [LIKE]", "the features that a model sees"),
    "spectrum": Plot(signal.spectrum, "AUDIO [LIKE]", "a frame, cepstral and LPC envelopes"),
    "codebook": Plot(codebook.cells, "CODEBOOK [FEATS]", "codewords and their cells"),
    "distortion": Plot(codebook.distortion, "CODEBOOK...", "distortion against size"),
    "symbols": Plot(symbols.symbols, "CODEBOOK AUDIO", "codewords under the spectrogram"),
    "dtw": Plot(dtw.warping, "MODEL|AUDIO AUDIO", "the warping path"),
    "transitions": Plot(transitions.transitions, "MODEL", "states and arcs"),
    "emissions": Plot(emissions.emissions, "MODEL [FEATS]", "B, or the densities of a word's states"),
    "trellis": Plot(trellis.trellis, "MODEL AUDIO", "alpha, beta or gamma, and the best path"),
    "alignment": Plot(hmm.alignment, "MODEL AUDIO", "states over the spectrogram"),
    "scores": Plot(scores.scores, "MODEL AUDIO", "the clip's score for every word"),
    "training": Plot(hmm.training, "MODEL", "the objective of each pass"),
    "confusions": Plot(results.confusions, "REF HYP", "what was heard for each word"),
    "rejection": Plot(results.rejection, "REF HYP [MODEL]", "false accepts against false rejects"),
}

NOUNS = {"a": "audio", "f": "features", "c": "a codebook", "m": "a model", "d": "a folder", "t": "a file but not audio"}
ACCEPTS = {"AUDIO": "a", "LIKE": "fcm", "FEATS": "f", "CODEBOOK": "cm", "MODEL": "m", "REF": "fdt", "HYP": "t"}


def draw(figure: Figure, kind: str, paths: Sequence[Path], **options: Any) -> None:
    """Check the paths and the options that are not None against the kind, and draw."""
    plot = PLOTS[kind]
    given = {name: value for name, value in options.items() if value is not None}
    for name in given:
        if name not in signature(plot.draw).parameters:
            users = [other for other, one in PLOTS.items() if name in signature(one.draw).parameters]
            raise UsageError(f"--{name} does not apply to `plot {kind}`, only to {', '.join(users)}.")
    sorts = "".join(map(_sort, paths))
    wanted = re.compile("".join(map(_expression, plot.takes.split())))
    if not wanted.fullmatch(sorts):
        if len(paths) != 2 or not wanted.fullmatch(sorts[::-1]):
            found = "; ".join(f"{path} is {NOUNS[sort]}" for path, sort in zip(paths, sorts, strict=True))
            like = " LIKE is features, a codebook or a model." * ("LIKE" in plot.takes)
            raise UsageError(f"`plot {kind}` takes {plot.takes}, but {found or 'no path was given'}.{like}")
        paths = paths[::-1]
    plot.draw(figure, *paths, **given)


def _expression(argument: str) -> str:
    """A regular expression for the sorts of path that may stand here."""
    letters = "".join(ACCEPTS[name] for name in re.findall("[A-Z]+", argument))
    return f"[{letters}]" + "?" * argument.endswith("]") + "+" * argument.endswith("...")


def _sort(path: Path) -> str:
    """A key of NOUNS."""
    if str(path) == "-":
        raise UsageError("plot does not read standard input. Save it to a file, and give that.")
    if not os.path.exists(path):
        raise HmmasrError(f"{path}: there is no such file or folder. Check the path.")
    if os.path.isdir(path):
        return {"features": "f", "codebook": "c", "model": "m"}.get(kind_of(path) or "", "d")
    return "a" if is_audio(path) else "t"
