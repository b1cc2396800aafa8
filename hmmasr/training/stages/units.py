"""Which units a model gets, and how many states each has."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from pathlib import Path

from hmmasr.corpus.clip import UNKNOWN
from hmmasr.corpus.spelling import match_spoken, strip_punctuation
from hmmasr.emissions.protocol import Emission
from hmmasr.emissions.registry import EMISSIONS
from hmmasr.errors import HmmasrError, some, warn
from hmmasr.language.lexicon import Lexicon, match_words, read_lexicon, read_phone_classes
from hmmasr.models.inventory import MAX_STATES, SILENCE, Inventory, Pronunciations, Unit
from hmmasr.models.pronunciations import SILENT_PHONES, SILENT_WORDS, by_pronunciation, speakable, with_silence
from hmmasr.training.settings import Settings

PHONE_STATES = 3
SLOW_PHONE_MS = 100  # phones that last this long on average, as in spelling or commands, get a state more
STATE_MS = 120  # a long word or phrase gets ten states, and one more for each stretch this long


@dataclass(frozen=True)
class Language:
    """What the user's files say about the words."""

    lexicon: Pronunciations = field(default_factory=dict)
    fillers: Pronunciations = field(default_factory=dict)
    questions: dict[str, frozenset[str]] = field(default_factory=dict)
    probabilities: dict[str, tuple[float, ...]] = field(default_factory=dict)  # as in `language.lexicon.Lexicon`
    outputs: dict[str, str] = field(default_factory=dict)


def spell(texts: Iterable[str], settings: Settings, language: Language) -> dict[str, str]:
    """Each text as the model spells it: in the lexicon's case, and without punctuation or marks for silence."""
    texts = list(dict.fromkeys(texts))
    if settings.units == "label":
        return {text: text for text in texts}
    silent = {*SILENT_WORDS, *(word for word, ways in with_silence(language.fillers).items() if ways == ((SILENCE,),))}
    words = sorted({word for text in texts for word in text.split()})
    if settings.subword:
        spelling, missing = match_spoken(words, {*language.lexicon, *language.fillers, *silent, UNKNOWN})
        if missing:
            raise HmmasrError(
                f"the lexicon lacks these words of the transcripts: {some(missing, 200)}. Add them to it."
            )
    else:
        spelling = _plain_words(texts, {*language.lexicon, *language.fillers, *silent})
    spoken = {text: [spelling[word] for word in text.split()] for text in texts}
    return {text: " ".join(w for w in said if w and w not in silent) or UNKNOWN for text, said in spoken.items()}


def _plain_words(texts: Sequence[str], listed: set[str]) -> dict[str, str]:
    """With no lexicon to go by: each word less its punctuation, and less a capital that only starts a sentence."""
    typed = [word for text in texts for word in text.split()]
    spelling = {word: word if word in listed else strip_punctuation(word) for word in typed}
    bare = set(spelling.values())
    within = {spelling[word] for text in texts for before, word in pairwise(text.split()) if before[-1] not in ".?!"}
    starters = {word for word in bare - within - listed if word.istitle() and word.lower() in bare}
    if starters:
        warn(f"the capitals of {some(sorted(starters))} only start sentences, so these words are taken in lower case.")
    return {word: plain.lower() if plain in starters else plain for word, plain in spelling.items()}


def design(spoken: Mapping[str, Sequence[int]], settings: Settings, language: Language, step_ms: float) -> Inventory:
    """The untied inventory. `spoken` gives, for each text, the frames of speech in each clip, `step_ms` apart."""
    frames_a_state = EMISSIONS[settings.emission].frames_a_state
    lengths: dict[str, list[float]] = defaultdict(list)
    for text, counts in spoken.items():
        words = [text] if settings.units == "label" else text.split()
        for word in words:
            lengths[word] += [count / len(words) for count in counts]
    fillers = {word: ways for word, ways in with_silence(language.fillers).items() if word != UNKNOWN}
    heard = sorted(lengths.keys() - fillers.keys() - {UNKNOWN})
    if not heard:
        raise HmmasrError("there are only examples to reject, and no word to learn. Add recordings of the words.")
    if SILENCE in heard:
        raise HmmasrError(f"{SILENCE} is the name of the model's own silence. Label those clips {UNKNOWN}.")
    if settings.subword:
        given = {
            w: ways for w, ways in with_silence(language.lexicon).items() if w not in {*fillers, *SILENT_WORDS, UNKNOWN}
        }
        trained = {unit for word in lengths.keys() - {UNKNOWN} for way in (given | fillers)[word] for unit in way}
        frames = sum(sum(lengths[word]) for word in heard)
        phones = sum(len(lengths[word]) * len(given[word][0]) for word in heard)
        slow_frames = max(SLOW_PHONE_MS / step_ms, frames_a_state * (PHONE_STATES + 1))
        slow = frames >= slow_frames * phones and not settings.networks  # networks see the context
        sizes = dict.fromkeys(sorted(trained - {SILENCE}), settings.states or PHONE_STATES + slow)
        lexicon = speakable(given, {*trained, SILENCE})
    else:
        spelling = match_words({part for word in heard for part in word.split()}, language.lexicon)[0]
        sizes, lexicon = {}, {}
        for word in heard:
            names = [
                word,
                *(f"{word}\t{variant}" for variant in range(2, min(settings.variants, len(lengths[word])) + 1)),
            ]
            size = word_states(_median(lengths[word]), step_ms, frames_a_state)
            if all(part in spelling for part in word.split()):
                size = PHONE_STATES * sum(len(language.lexicon[spelling[part]][0]) for part in word.split())
            sizes |= dict.fromkeys(names, min(settings.states or size, MAX_STATES))
            lexicon[word] = tuple((name,) for name in names)
        sizes |= {
            unit: PHONE_STATES for word in sorted(fillers.keys() & lengths) for way in fillers[word] for unit in way
        }
        if few := [word for word in heard if len(lexicon[word]) < settings.variants]:
            warn(f"too few clips for {settings.variants} variants of {some(few)}; they get one for each clip.")
    # Silence and noise have no order, so their states may follow each other freely.
    shapes = [(SILENCE, 1 if settings.units == "label" else PHONE_STATES), (UNKNOWN, 1)]
    topology = settings.topology or ("linear" if settings.subword else "bakis")
    units, states = {}, 0
    for name, size in [*shapes, *((name, size) for name, size in sizes.items() if name != SILENCE)]:
        units[name] = Unit(tuple(range(states, states + size)), "ergodic" if name == SILENCE else topology)
        states += size
    fillers = {word: ways for word, ways in fillers.items() if all(units.keys() >= set(way) for way in ways)}
    probabilities = by_pronunciation(given, language.probabilities) if settings.subword else {}
    outputs = {word: output for word, output in language.outputs.items() if word in lexicon}
    return Inventory(settings.units, units, lexicon, fillers, probabilities=probabilities, outputs=outputs)


def _median(values: Sequence[float]) -> float:
    """NumPy's own takes longer to load than a pass of training takes to run."""
    ordered = sorted(values)
    return (ordered[(len(values) - 1) // 2] + ordered[len(values) // 2]) / 2


def word_states(frames: float, step_ms: float, frames_a_state: float = Emission.frames_a_state) -> int:
    """A state for every two or three frames of a short word; long phrases need fewer for their length."""
    return max(1, round(min(frames / frames_a_state, 10 + frames * step_ms / STATE_MS)))


def read_language(lexicon: Path | None, fillers: Path | None, questions: Path | None) -> Language:
    words = read_lexicon(lexicon) if lexicon else Lexicon({})
    language = Language(
        words.pronunciations,
        read_lexicon(fillers).pronunciations if fillers else {},
        read_phone_classes(questions) if questions else {},
        words.probabilities,
        words.outputs,
    )
    phones = {phone for ways in language.lexicon.values() for way in ways for phone in way}
    if questions and not any(members & phones for members in language.questions.values()):
        raise HmmasrError(f"{questions}: no class has a phone of the lexicon. Spell the phones alike in both files.")
    classes = {
        name: frozenset(SILENCE if p in SILENT_PHONES else p for p in members)
        for name, members in language.questions.items()
    }
    return replace(language, questions=classes)
