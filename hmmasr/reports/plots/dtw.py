"""The warping path between a clip and a template, over their frame distances."""

from pathlib import Path

import numpy as np

from hmmasr.corpus.read import is_audio
from hmmasr.decoding.task import known_spelling
from hmmasr.dtw.warp import TemplateBank, path
from hmmasr.errors import HmmasrError, UsageError
from hmmasr.models.templates import TemplateModel, as_template, scale_for
from hmmasr.reports.plots.figure import ORANGE, Figure, label, shades
from hmmasr.reports.plots.inputs import features_of, for_audio, load_as, settings_for

MOST_CELLS = 10_000_000


def warping(figure: Figure, source: Path, audio: Path, text: str | None = None) -> None:
    """`source` is a model, whose nearest template is taken, or a second clip."""
    from scipy.spatial.distance import cdist

    if is_audio(source):
        if text:
            raise UsageError("--text chooses among the templates of a model. With two clips, leave it out.")
        model = _single_template(source, audio)
    else:
        refusal = "is an HMM and has no templates. Plot its `alignment`, or give a train-dtw model."
        model = load_as(TemplateModel, source, refusal)
    if model.step == "unordered":
        raise HmmasrError(f"{source} has a codebook for each word, and so no warping path. Plot its `scores`.")
    frames = model.prepare(features_of(audio, for_audio(model.front_end, source)))
    if len(frames) * model.lengths.max() > MOST_CELLS:
        raise HmmasrError(f"{audio} and {source} are too long to draw frame against frame. Cut them to a few words.")
    word = text and known_spelling(model, [text], "--text")[text]
    choices = [pair for pair in zip(model.texts, model.templates, strict=True) if not word or pair[0] == word]
    distances = TemplateBank([template for _, template in choices]).distances(frames, model.step, model.band)
    name, template = choices[distances.argmin()]

    figure.set_size_inches(6, 4.8)
    axes = figure.subplots()
    image = axes.imshow(cdist(template, frames), cmap=shades("Greys"), interpolation="nearest")
    axes.plot(*path(frames, template, model.step, model.band).T, color=ORANGE, linewidth=2)
    axes.set(xlabel=f"Frame of {label(audio)} ({1000 * model.front_end.frame_step:g} ms each)")
    axes.set_ylabel(
        f"Frame of {label(source)}" if is_audio(source) else f"Frame of the nearest template: {label(name, 24)}"
    )
    axes.locator_params(integer=True)
    figure.colorbar(image, label="Euclidean distance between the scaled frames", pad=0.02)
    figure.suptitle(f"Warping path with {model.step} steps: distance {distances.min():.2f}")


def _single_template(source: Path, audio: Path) -> TemplateModel:
    front_end = min(settings_for(source), settings_for(audio), key=lambda settings: settings.rate)
    first, second = (features_of(clip, front_end) for clip in (source, audio))
    scale = scale_for(np.concatenate([first.frames, second.frames]), front_end)
    template = as_template(first, scale)
    return TemplateModel(front_end, template, np.array([len(template)]), (str(source),), scale)
