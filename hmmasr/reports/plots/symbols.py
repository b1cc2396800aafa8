"""A clip's string of codewords, under its spectrogram."""

from pathlib import Path
from typing import Any

import numpy as np

from hmmasr.reports.plots.figure import WIDTH, Figure, label
from hmmasr.reports.plots.inputs import features_of, for_audio
from hmmasr.reports.plots.signal import TIME, spectrogram_above
from hmmasr.reports.symbols import codebook_at

FRAME_INCHES = 0.11  # the least that holds a number on end
DIGIT_INCHES = 0.07
WIDEST = 48.0  # inches


def symbols(figure: Figure, source: Path, audio: Path) -> None:
    """A strip for each stream, in which a run of one codeword is one block."""
    from matplotlib import colormaps

    codebook, front_end = codebook_at(source)
    features = features_of(audio, for_audio(front_end, source))
    strings, edges = codebook.encode(features.frames).T, front_end.times(features)
    width = float(np.clip(FRAME_INCHES * len(features.frames) + 1, WIDTH, WIDEST))
    frame_inches = (width - 1) / len(features.frames)

    figure.set_size_inches(width, 3.1 + 0.45 * len(strings))
    top, strips = figure.subplots(2, sharex=True, height_ratios=[2.2, 0.45 * len(strings)])
    spectrogram_above(top, audio, front_end)
    extent = (edges[0], edges[-1], len(strings) - 0.5, -0.5)
    strips.imshow(colormaps["Set3"](strings % 12), extent=extent, origin="upper", interpolation="nearest")
    for stream, string in enumerate(strings):
        starts = np.flatnonzero(np.diff(string, prepend=-1))
        strips.vlines(edges[starts], stream - 0.5, stream + 0.5, color="white", linewidth=0.8)
        strips.axhline(stream - 0.5, color="white")
        for start, end in zip(starts, [*starts[1:], len(string)], strict=True):
            name, room = str(string[start]), frame_inches * (end - start)
            if room > 0.99 * FRAME_INCHES:
                style: dict[str, Any] = {"ha": "center", "va": "center", "fontsize": 7, "in_layout": False}
                upright = room < DIGIT_INCHES * len(name) + 0.03
                strips.text((edges[start] + edges[end]) / 2, stream, name, rotation=90 * upright, **style)
    names = [f"Stream {stream + 1}" for stream in range(len(strings))] if len(strings) > 1 else ["Codeword"]
    strips.set_yticks(range(len(strings)), names)
    strips.set(xlabel=TIME, xlim=(edges[0], edges[-1]), ylim=extent[2:])
    figure.suptitle(f"{label(audio)} in the codewords of {label(source)}")
