"""Takes words out of a model."""

from collections.abc import Iterable
from dataclasses import replace

from hmmasr.errors import HmmasrError, UsageError, some
from hmmasr.language.lexicon import match_words
from hmmasr.models.repository import Model
from hmmasr.textfile import normalise


def remove_words(model: Model, words: Iterable[str]) -> Model:
    """The model without these words, which may be typed in any case. The other words keep their scores."""
    typed = [normalise(word) for word in words]
    if not typed:
        raise UsageError("name at least one word to remove.")
    spelling, missing = match_words(typed, model.words)
    if missing:
        unknown, known = some(map(repr, missing)), some(model.words, 20)
        raise HmmasrError(f"the model does not know {unknown}, so nothing was removed. It knows {known}.")
    removed = set(spelling.values())
    if removed.issuperset(model.words):
        raise HmmasrError("that would leave the model with no word. Add the new words first, or train a new model.")
    smaller = model.without(removed)
    # The held-out accuracy was that of the old vocabulary.
    return replace(smaller, calibration=replace(model.calibration, held_out=0, held_out_accuracy=None))
