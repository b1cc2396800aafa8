"""Let one system hear one stream, or the streams of one vocabulary, and write every guess that it made."""

import argparse
import json
from collections.abc import Iterator, Sequence
from pathlib import Path

import hmmasr
from hmmasr.decoding.task import Search, define
from hmmasr.listening.alarms import FLOOR
from hmmasr.listening.commands import CommandFinder
from hmmasr.listening.cosine_judge import judge_for
from hmmasr.listening.events import Guess
from hmmasr.listening.judge import Judge
from hmmasr.models.repository import Model, load_model
from hmmasr.store.files import write_file
from recipes.spotting import sphinx, streams
from recipes.spotting.replay import Replay
from recipes.spotting.streams import Stream
from recipes.spotting.vocabularies import Vocabulary, by_word, corpus, measured
from recipes.support import run

SPHINX = "pocketsphinx"
WITHOUT_ENCODER = ("wake-strangers-6", "mandarin-own-10")  # each costs a pass of its own over all the talk


def trained(vocabulary: Vocabulary, encoder: str, folder: Path) -> Model:
    """The model that `hmmasr train` makes of the takes. It is kept in `folder`."""
    path = folder / vocabulary.name
    if not path.exists():
        takes = {word: [tuple(clip.audio()) for clip in clips] for word, clips in by_word(vocabulary.takes).items()}
        hmmasr.train(takes, path, encoder=encoder, jobs=1)
    return load_model(path)


def guesses(judges: Sequence[Judge], replay: Replay) -> list[list[Guess]]:
    """What a `Listener` would hand to its gate, for each of the judges. Their front end is that of `replay`."""
    finders = [CommandFinder(judge, replay) for judge in judges]
    found: list[list[Guess]] = [[] for _ in judges]
    for activity in replay.activities():
        for finder, own in zip(finders, found, strict=True):
            own += [one for one in finder.step(activity) if isinstance(one, Guess) and one.confidence >= FLOOR]
    return found


def hear(system: str, vocabularies: Sequence[Vocabulary], stream: Stream, out: Path) -> Iterator[dict[str, object]]:
    """For each vocabulary: its threshold and its guesses."""
    if system == SPHINX:
        found = sphinx.search(sorted({word for one in vocabularies for word in one.words}), stream)
        for one in vocabularies:
            yield {"threshold": None, "guesses": [guess for guess in found if guess.text in one.words]}
        return
    models = [trained(one, system, out / system / "models") for one in vocabularies]
    judges = [judge_for(*define(model, Search())) for model in models]
    if system == "none":
        found = [guesses([j], Replay(stream, m.front_end))[0] for j, m in zip(judges, models, strict=True)]
    else:
        found = guesses(judges, Replay(stream, models[0].front_end, out / "frames"))
    for model, own in zip(models, found, strict=True):
        yield {"threshold": model.calibration.threshold, "guesses": own}


def suits(system: str, vocabulary: Vocabulary) -> bool:
    if system == SPHINX:
        return "".join(vocabulary.words).isascii()
    return system != "none" or vocabulary.name in WITHOUT_ENCODER


def command_streams(vocabulary: Vocabulary, corpora: Path) -> Iterator[tuple[str, Stream]]:
    talk = [clip for clip in corpus(corpora, "talk", "test")[::23] if not vocabulary.is_in(clip.text)]
    noise = streams.recorded_noise(corpora / "noise")
    for setting in streams.GAPS:
        yield setting, streams.commands(vocabulary.said, setting, talk)
        yield f"{setting} in noise", streams.commands(vocabulary.said, setting, talk, noise)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpora", type=Path)
    parser.add_argument(
        "results", type=Path, nargs="+", help="OUT/SYSTEM/KIND-N.json; KIND is commands, talk or sounds"
    )
    arguments = parser.parse_args()
    for path in arguments.results:
        system, (kind, number) = path.parent.name, path.stem.split("-")
        vocabularies = list(measured(arguments.corpora))
        if kind == "commands":
            vocabularies = [vocabularies[int(number)]]
            named = command_streams(vocabularies[0], arguments.corpora)
        else:
            named = iter([(kind, streams.part(corpus(arguments.corpora, kind, "test"), int(number)))])
        vocabularies = [one for one in vocabularies if suits(system, one)]
        results = []
        for name, stream in named if vocabularies else ():
            for one, heard in zip(vocabularies, hear(system, vocabularies, stream, path.parents[1]), strict=True):
                said = [clip for clip in stream.said if one.is_in(clip.text)]
                results.append(
                    {"vocabulary": one.name, "stream": name, "seconds": stream.seconds, "said": said} | heard
                )
        write_file(path, json.dumps(results))


if __name__ == "__main__":
    run(main)
