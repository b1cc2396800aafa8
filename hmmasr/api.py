"""The Python API: `train`, `load`, and the `Model` that they return."""

import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, get_args

import numpy as np

from hmmasr.audio.read import from_array
from hmmasr.corpus.arrays import Recordings, Takes
from hmmasr.decoding.batch import recognize_all
from hmmasr.decoding.inputs import Utterance
from hmmasr.decoding.recognizer import Recognizer
from hmmasr.decoding.task import Search, Task, define, known_spelling
from hmmasr.errors import ClipError, UsageError
from hmmasr.hmm.chain import MarkovChain as MarkovChain
from hmmasr.hmm.textbook import HMM as HMM
from hmmasr.jobs import Workers
from hmmasr.listening.events import Dropped
from hmmasr.listening.events import Heard as Heard
from hmmasr.listening.listener import Listener, Listening
from hmmasr.models import repository
from hmmasr.models.inventory import Units
from hmmasr.scoring.hypothesis import Hypothesis

FilePath = str | os.PathLike[str]


@dataclass(frozen=True)
class Training:
    """What `train` or `add` found out about the recordings."""

    unusable: tuple[str, ...] = ()  # each names a clip that was left out, and the cause
    suspects: tuple[str, ...] = ()  # each names a clip that was used, but looks mislabelled or broken


class Model:
    """A trained recognizer. Get one from `train` or `load`."""

    def __init__(self, stored: repository.Model, made: dict[str, Any], training: Training | None = None) -> None:
        self._stored, self._made = stored, made
        self._recognizers: dict[object, Recognizer] = {}
        self.training = training

    @property
    def words(self) -> list[str]:
        return list(self._stored.words)

    @property
    def threshold(self) -> float:
        """The confidence below which `recognize(..., reject=True)` answers <unk>."""
        return self._stored.calibration.threshold

    def recognize(
        self,
        samples: Any,
        rate: float,
        *,
        reject: bool = False,
        threshold: float | None = None,
        nbest: int = 1,
        vocabulary: FilePath | None = None,
        lexicon: FilePath | None = None,
        grammar: FilePath | None = None,
        lm: FilePath | None = None,
    ) -> Hypothesis:
        """What is said in an array of samples, of any type, rate and number of channels.

        The options are those of `hmmasr recognize`; their files are read once. An unusable clip raises ClipError.
        """
        if nbest < 1 or not 0 <= (threshold or 0) <= 1:
            raise UsageError("nbest must be at least 1, and the threshold between 0 and 1.")
        search = Search(nbest=nbest, reject=reject or threshold is not None, threshold=threshold, times=True)
        recognizer = self._recognizer(search, vocabulary, lexicon, grammar, lm)
        utterance = Utterance("audio", "", "", from_array(samples, rate))
        ((hypothesis, problem),) = recognize_all(recognizer, [utterance], Workers())
        if problem:
            raise ClipError(problem)
        return hypothesis

    def listen(
        self,
        rate: float,
        spot: bool = False,
        wake: str | None = None,
        *,
        threshold: float | None = None,
        pause: float | None = None,
        vocabulary: FilePath | Iterable[str] | None = None,
        lexicon: FilePath | None = None,
        grammar: FilePath | None = None,
        lm: FilePath | None = None,
        explain: Callable[[Dropped], None] | None = None,
    ) -> Listener:
        """A listener for one stream at `rate` Hz. Its `feed(samples)` and `finish()` return the commands that ended.

        The options are those of `hmmasr listen`. `vocabulary` may also be a list of the model's words, and `explain`
        is called with each sound that gave no command.
        """
        recognizer = self._recognizer(Search(), vocabulary, lexicon, grammar, lm)
        return Listener(recognizer, rate, Listening(spot, wake, threshold, pause), explain)

    def _recognizer(
        self,
        search: Search,
        vocabulary: FilePath | Iterable[str] | None,
        lexicon: FilePath | None,
        grammar: FilePath | None,
        lm: FilePath | None,
    ) -> Recognizer:
        """Each is built once, and then serves every call and listener with the same options."""
        words, file = None, None
        if vocabulary is None or isinstance(vocabulary, str | os.PathLike):
            file = _path(vocabulary)
        elif not (words := tuple(vocabulary)) or grammar or lm:
            raise UsageError("a vocabulary given as a list needs at least one word, and no grammar or language model.")
        files = (file, _path(lexicon), os.fspath(grammar) if grammar else None, _path(lm))
        key = (search, words, files)
        if key not in self._recognizers:
            model, task = define(self._stored, search, *files)
            if words:
                task = Task(dict.fromkeys(known_spelling(model, words, "the vocabulary").values(), 1.0), None, search)
            self._recognizers[key] = Recognizer(model, task)
        return self._recognizers[key]

    def add(
        self,
        corpus: FilePath | Takes,
        output: FilePath | None = None,
        *,
        rate: float | None = None,
        pattern: str | None = None,
        drop_networks: bool = False,
        seed: int = 0,
        jobs: int | None = None,
        quiet: bool = True,
    ) -> "Model":
        """A new model that also knows the words of `corpus`, as from `hmmasr add`. With `output`, also save it.

        `corpus` and `rate` are as for `train`. This model stays as it is, and so do its listeners.
        """
        from hmmasr.features.extract import Augmentation, extract
        from hmmasr.features.folder import FeatureFolder
        from hmmasr.reports.training import summary
        from hmmasr.store.artifact import kind_of
        from hmmasr.training.updating.adding import add_words, copies_for, extensible

        _check_run(output, seed, jobs)
        stored = extensible(self._stored, drop_networks)
        with _scratch(output) as scratch, Workers(jobs, None, quiet) as workers:
            if isinstance(corpus, str | os.PathLike) and kind_of(corpus):
                folder = FeatureFolder.open(Path(corpus))
                stored.front_end.require_same(folder.front_end, "the model", str(corpus))
                unusable = tuple((folder.unusable or {}).values())
            else:
                recordings = Recordings(corpus, rate, pattern)
                clips, features = recordings.clips(scratch), scratch / "features"
                augmentation = Augmentation(copies_for(stored, len(clips)), seed=seed)
                unusable = recordings.named(extract(clips, features, stored.front_end, augmentation, workers).problems)
                folder = FeatureFolder.open(features)
            grown = add_words(stored, folder, scratch, seed, workers)
            made = {"command": "add", "clips": sum(not entry.copy_of for entry in folder.entries), "from": self._made}
            model = Model(grown, made, Training(unusable))
            if output is not None:
                model.save(output)
            workers.say(f"{output or 'added'}: {summary(grown)}")
        return model

    def remove(self, *words: str | Iterable[str]) -> "Model":
        """A new model without these words, or lists of words, as from `hmmasr remove`. This model stays as it is."""
        from hmmasr.training.updating.removing import remove_words

        listed = [word for given in words for word in ([given] if isinstance(given, str) else given)]
        return Model(remove_words(self._stored, listed), {"command": "remove", "from": self._made})

    def hmm(self, word: str, silence: bool = False, stream: int = 0, variant: int = 0) -> HMM:
        """A word of a discrete model as a textbook `HMM`. With `silence`, optional silence stands on either side."""
        from hmmasr.models.words import word_hmm

        (known,) = known_spelling(self._stored, [word], "hmm()").values()
        return word_hmm(self._stored, known, stream, variant, silence)

    def quantize(self, samples: Any, rate: float, stream: int = 0) -> np.ndarray:
        """The codeword number of each frame of a clip, as `hmmasr quantize` prints them."""
        from hmmasr.reports.symbols import symbols_of

        return symbols_of(self._stored, from_array(samples, rate), stream)

    def save(self, path: FilePath) -> None:
        repository.save_model(Path(path), self._stored, self._made)


def load(path: FilePath) -> Model:
    """The model in a folder that any training command wrote."""
    from hmmasr.store.artifact import describe

    return Model(repository.load_model(Path(path)), describe(path)["made"])


def train(
    corpus: FilePath | Takes,
    output: FilePath | None = None,
    *,
    rate: float | None = None,
    encoder: FilePath = "auto",
    pattern: str | None = None,
    units: Units = "label",
    lexicon: FilePath | None = None,
    fillers: FilePath | None = None,
    questions: FilePath | None = None,
    noise: FilePath | None = None,
    seed: int = 0,
    jobs: int | None = None,
    scheduler: str | None = None,
    quiet: bool = True,
) -> Model:
    """Train the most accurate recognizer we can on a corpus, as `hmmasr train` does. With `output`, also save it.

    `corpus` is a path, or a dictionary with a list of takes for each text. A take is an array of samples at `rate` Hz,
    or a pair (samples, rate). `encoder` is "auto", "none", "tiny", "base", "small" or the folder of a Whisper model.
    """
    from hmmasr.features.extract import noise_files
    from hmmasr.reports.training import held_out, summary
    from hmmasr.training.encoder_recipe import advice, choose_encoder
    from hmmasr.training.recipe import train_best, train_on_encoder
    from hmmasr.training.settings import Settings
    from hmmasr.training.stages.units import read_language

    if units not in get_args(Units):
        raise UsageError(f"units must be one of {', '.join(get_args(Units))}, not {units!r}.")
    settings = Settings(units=units, seed=seed)
    settings.check(lexicon=bool(lexicon), fillers=bool(fillers), questions=bool(questions))
    _check_run(output, seed, jobs)
    language = read_language(_path(lexicon), _path(fillers), _path(questions))
    recordings, noises = Recordings(corpus, rate, pattern), noise_files(_path(noise))
    with _scratch(output) as scratch, Workers(jobs, scheduler, quiet) as workers:
        workers.require_shared(scratch)
        clips = recordings.clips(scratch)
        pretrained = choose_encoder(encoder, None if quiet else workers.say)
        recipe = partial(train_on_encoder, pretrained) if pretrained else train_best
        result = recipe(clips, settings, language, noises, scratch, workers)
        made = {"command": "train", "clips": len(clips) - len(result.problems), "units": units, "seed": seed}
        model = Model(result.model, made, Training(recordings.named(result.problems), tuple(result.suspects)))
        if output is not None:
            model.save(output)
        workers.say(f"{output or 'trained'}: {summary(result.model)}\n{held_out(result.model)}")
        if not pretrained:
            workers.say(advice())
    return model


def _check_run(output: FilePath | None, seed: int, jobs: int | None) -> None:
    from hmmasr.store.artifact import check_target

    if seed < 0 or (jobs is not None and jobs < 1):
        raise UsageError("the seed cannot be negative, and jobs must be at least 1, or None for all cores.")
    if output is not None:
        check_target(output, repository.KIND)


@contextmanager
def _scratch(output: FilePath | None) -> Iterator[Path]:
    """A folder to work in: beside the output, where a killed run can resume, or else a temporary one."""
    import tempfile

    from hmmasr.store.workspace import workspace

    with workspace(output) if output else tempfile.TemporaryDirectory() as folder:
        yield Path(folder)


def _path(path: FilePath | None) -> Path | None:
    return None if path is None else Path(path)
