"""Small recognizers of many kinds, tried on words that they know and on words that they do not."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hmmasr.decoding.isolated import WordScorer, best_columns
from hmmasr.emissions.cosine_measures import Match
from hmmasr.encoder.background import Background
from hmmasr.features.folder import Entry, FeatureFolder
from recipes.background.clips import of_corpus, train
from recipes.background.prepare import ALTERED, NOISE

KNOWN_CLIPS, UNKNOWN_CLIPS, NOISE_CLIPS = 40, 40, 3  # at most, for each recognizer
DRAWS = 4  # recognizers for each number of words and of takes


class Setting(NamedTuple):
    corpus: str
    # "own": one speaker trains and tests. "lent": one speaker trains, and others test. "mixed": any speakers do.
    voices: str
    words: tuple[int, ...]
    takes: tuple[int, ...]


SETTINGS = (
    Setting("mandarin", "own", (1, 4, 10), (1, 3, 4)),
    Setting("fsdd", "own", (1, 3, 6), (1, 3, 5)),
    Setting("mandarin", "lent", (1, 4, 12), (1, 3)),
    Setting("fsdd", "lent", (3, 6), (1, 3)),
    Setting("commands", "mixed", (1, 3, 6), (1, 5, 40)),
    Setting("wake", "mixed", (1, 4), (1, 5)),
    Setting("many", "mixed", (30, 100), (1,)),
)


class Trial(NamedTuple):
    """One clip, as the best word of one recognizer."""

    setting: Setting
    words: int
    takes: int
    known: bool
    right: bool
    match: Match


def trials(folder: FeatureFolder, background: Background, setting: Setting) -> Iterator[Trial]:
    random, noises = np.random.default_rng(0), of_corpus(folder, NOISE)
    for words in setting.words:
        for takes in setting.takes * DRAWS:
            training, others = _draw(of_corpus(folder, setting.corpus), setting.voices, words, takes, random)
            model = train(folder, training, background)
            known = [entry for entry in others if entry.text in model.words][:KNOWN_CLIPS]
            unknown = [entry for entry in others if entry.text not in model.words][:UNKNOWN_CLIPS]
            tested = known + unknown + [noises[n] for n in random.choice(len(noises), NOISE_CLIPS)]
            scorer = WordScorer(model, model.words)
            clips = [model.score(folder.load(entry), scorer.least) for entry in tested]
            scores = scorer.score_tables(clip.table for clip in clips)
            matches = model.emission.matches(scorer.candidates(clips, scores, best_columns(scores, 1)))
            for (clip, column), match in matches.items():
                yield Trial(setting, words, takes, clip < len(known), model.words[column] == tested[clip].text, match)


def _draw(
    entries: list[Entry], voices: str, words: int, takes: int, random: np.random.Generator
) -> tuple[list[Entry], list[Entry]]:
    """The training clips of one recognizer, and the clips to try it on, shuffled."""
    entries = [entries[n] for n in random.permutation(len(entries))]
    clean = [entry for entry in entries if entry.speaker != ALTERED]
    own = [entry for entry in clean if entry.speaker == clean[0].speaker]
    by_word = defaultdict(list)
    for entry in clean if voices == "mixed" else own:
        by_word[entry.text].append(entry)
    training = [entry for same in list(by_word.values())[:words] for entry in same[:takes]]
    left_out = set(own if voices == "lent" else training)
    return training, [entry for entry in (own if voices == "own" else clean) if entry not in left_out]
