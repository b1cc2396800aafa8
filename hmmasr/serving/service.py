"""What the server offers to every client: its wake words, its listeners, and the `info` that describes them."""

import locale
from collections.abc import Callable, Sequence
from typing import Any

from wyoming.info import AsrModel, AsrProgram, Attribution, Info, WakeModel, WakeProgram

from hmmasr.api import Model
from hmmasr.errors import HmmasrError, some
from hmmasr.language.lexicon import match_words
from hmmasr.listening.events import Heard
from hmmasr.listening.listener import Listener
from hmmasr.textfile import normalise
from hmmasr.version import __version__

USUAL_RATE = 16_000  # what Home Assistant sends
# Home Assistant offers a service only to assistants whose language it lists, and has no wildcard for that. A model
# does not know its language, so we list all that Python has a locale for, and Swiss German, which Home Assistant adds.
LANGUAGES = sorted({name.partition("_")[0] for name in locale.locale_alias.values() if "_" in name} | {"gsw"})


class Service:
    """A model, shared by all clients. With no `wake_words`, any word of the model may serve as one.

    `language` holds the keywords of `Model.listen` that say which commands to transcribe.
    """

    def __init__(
        self, model: Model, name: str, wake_words: Sequence[str] = (), threshold: float | None = None, **language: Any
    ) -> None:
        spelling, missing = match_words(map(normalise, wake_words), model.words)
        if missing:
            raise HmmasrError(
                f"the model does not know the wake word {some(map(repr, missing))}. It knows {some(model.words, 20)}."
            )
        self._model, self._threshold, self._language = model, threshold, language
        self.chosen_wake_words = list(dict.fromkeys(spelling.values()))
        self.wake_words = self.chosen_wake_words or model.words
        self.info = _describe(name, self.wake_words)
        # Build the graphs now: a fault in them stops the start, and the first client does not wait for them.
        self.transcriber(USUAL_RATE)
        self.spotter(USUAL_RATE)

    def transcriber(self, rate: int, explain: Callable[[Any], None] | None = None) -> Listener:
        return self._model.listen(rate, threshold=self._threshold, explain=explain, **self._language)

    def spotter(self, rate: int, explain: Callable[[Any], None] | None = None) -> Listener:
        """It listens for the commands too, so that one which resembles a wake word is not taken for it."""
        return self._model.listen(rate, spot=True, threshold=self._threshold, explain=explain)

    def transcript(self, commands: Sequence[Heard]) -> str:
        """The text of a request. Clients often send the wake word along with the command; it is left out."""
        texts = [command.text for command in commands]
        while len(texts) > 1 and texts[0] in self.chosen_wake_words:
            del texts[0]
        return " ".join(texts)

    def match(self, names: Sequence[str]) -> tuple[list[str], list[str]]:
        """The wake words that a client names, and the names that are none. `hey_robot` names "Hey robot"."""
        exact, others = match_words(map(normalise, names), self.wake_words)
        spaced, missing = match_words((name.replace("_", " ") for name in others), self.wake_words)
        return [*exact.values(), *spaced.values()], missing


def _describe(name: str, wake_words: Sequence[str]) -> Info:
    """Home Assistant uses only what is `installed`. It shows a wake word by its `description`."""
    common: dict[str, Any] = {"attribution": Attribution("hmmasr", ""), "installed": True, "version": __version__}
    commands = AsrModel(name=name, description=f"The words of {name}", languages=LANGUAGES, **common)
    wake = [WakeModel(name=word, description=word, phrase=word, languages=[], **common) for word in wake_words]
    return Info(
        asr=[AsrProgram(name="hmmasr", description="Voice commands of your own", models=[commands], **common)],
        wake=[WakeProgram(name="hmmasr", description="Wake words of your own", models=wake, **common)],
    )
