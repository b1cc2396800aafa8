"""Fits a user's pronunciations to a model's units."""

from hmmasr.errors import some, warn
from hmmasr.models.inventory import SILENCE, Probabilities, Pronunciations

SILENT_WORDS = ("<s>", "</s>", "<sil>", "!SIL")
SILENT_PHONES = ("SIL", "sil")


def speakable(lexicon: Pronunciations, phones: set[str]) -> Pronunciations:
    """The pronunciations that use only these phones, with one warning for all the rest."""
    kept = {word: tuple(way for way in ways if phones.issuperset(way)) for word, ways in lexicon.items()}
    if unheard := sorted({phone for ways in lexicon.values() for way in ways for phone in way} - phones):
        lost = [word for word, ways in kept.items() if not ways]
        outcome = f"these words are left out: {some(lost)}" if lost else "pronunciations with them are left out"
        warn(f"no training clip has the phones {some(unheard, 200)}, so {outcome}.")
    return {word: ways for word, ways in kept.items() if ways}


def with_silence(words: Pronunciations) -> Pronunciations:
    """Give the silence phone, whatever the files call it, the name of our silence unit."""
    silent = {*SILENT_PHONES, *(way[0] for word in SILENT_WORDS for way in words.get(word, ()))}
    return {
        word: tuple(tuple(SILENCE if phone in silent else phone for phone in way) for way in ways)
        for word, ways in words.items()
    }


def by_pronunciation(lexicon: Pronunciations, listed: dict[str, tuple[float, ...]]) -> Probabilities:
    """Probabilities that are `listed` in the order of each word's pronunciations, keyed so that some may be dropped."""
    found: Probabilities = {word: {} for word in listed if word in lexicon}
    for word, ways in found.items():
        for units, probability in zip(lexicon[word], listed[word], strict=True):
            ways[" ".join(units)] = max(probability, ways.get(" ".join(units), 0))
    return found
