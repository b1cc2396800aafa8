"""One client's conversation: which answers its events get.

    describe                                               -> info
    detect, audio-start, audio-chunk ..., audio-stop       -> a detection for each wake word, or not-detected
    transcribe, audio-start, audio-chunk ..., audio-stop   -> transcript

Real clients leave parts out. Home Assistant hangs up at the first detection, and wyoming-satellite starts its next
stream on the same connection with no audio-stop.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from wyoming.asr import Transcribe, Transcript
from wyoming.audio import AudioChunk, AudioStart, AudioStop
from wyoming.event import Event
from wyoming.info import Describe
from wyoming.ping import Ping, Pong
from wyoming.wake import Detect, Detection, NotDetected

from hmmasr import limits
from hmmasr.errors import some
from hmmasr.listening.events import Heard
from hmmasr.listening.listener import Listener
from hmmasr.serving.connection import Refusal
from hmmasr.serving.pcm import Decoder, Format
from hmmasr.serving.service import Service


@dataclass(frozen=True)
class Log:
    """Where sentences about a client go."""

    note: Callable[[str], None]  # what was heard
    warn: Callable[[str], None]
    explain: Callable[[object], None] | None = None  # each sound that gave no word

    def about(self, client: str) -> "Log":
        def named(write: Callable[[str], None]) -> Callable[[object], None]:
            return lambda message: write(f"{client}: {message}")

        return Log(named(self.note), named(self.warn), self.explain and named(self.explain))


@dataclass
class Stream:
    """The audio between audio-start and audio-stop."""

    decoder: Decoder
    listener: Listener
    seconds: float = 0.0
    detected: bool = False
    commands: list[Heard] = field(default_factory=list)


class Session:
    def __init__(self, service: Service, log: Log) -> None:
        self._service, self._log = service, log
        # What the client last asked for: these wake words, or with None a transcript. Both requests are optional.
        self._wake_words: list[str] | None = service.chosen_wake_words or None
        self._stream: Stream | None = None

    def answer(self, event: Event) -> Iterator[Event]:
        """The events to send back. As the protocol asks, one of an unknown type is ignored."""
        if AudioChunk.is_type(event.type):
            yield from self._hear(Format.of(event.data), event.payload or b"")
        elif AudioStart.is_type(event.type):
            Format.of(event.data)  # only checked: a satellite states its microphone's format here, not the chunks'
            self._stream = None
        elif AudioStop.is_type(event.type):
            yield from self._stop()
        elif Detect.is_type(event.type):
            self._wake_words, self._stream = self._named(Detect.from_event(event).names), None
        elif Transcribe.is_type(event.type):
            self._wake_words, self._stream = None, None
        elif Describe.is_type(event.type):
            yield self._service.info.event()
        elif Ping.is_type(event.type):
            yield Pong(text=Ping.from_event(event).text).event()

    def _named(self, names: object) -> list[str]:
        if not names:
            return self._service.wake_words
        if not isinstance(names, list) or not all(isinstance(name, str) for name in names):
            raise Refusal("the names in `detect` must be a list of texts")
        found, missing = self._service.match(names)
        if missing:
            self._log.warn(
                f"it asks for the wake word {some(f'{name!r:.60}' for name in missing)}, which will never be detected. "
                f"Set it to one of: {some(self._service.wake_words, 20)}."
            )
        return found

    def _hear(self, audio_format: Format, payload: bytes) -> Iterator[Event]:
        rate, transcribing = audio_format.rate, self._wake_words is None
        if self._stream is None:
            listen = self._service.transcriber if transcribing else self._service.spotter
            self._stream = Stream(Decoder(audio_format), listen(rate, self._log.explain))
        stream = self._stream
        if audio_format != stream.decoder.format:
            raise Refusal("the audio's format changed within a stream. Send audio-start first")
        samples = stream.decoder(payload)
        if transcribing and stream.seconds + len(samples) / rate > limits.MAX_TRANSCRIBED_SECONDS:
            raise Refusal(f"the audio to transcribe is over the limit of {limits.MAX_TRANSCRIBED_SECONDS} s")
        for start in range(0, len(samples), rate):  # by the second, so that a long chunk gets its answers on the way
            piece = samples[start : start + rate]
            stream.seconds += len(piece) / rate
            yield from self._take(stream, stream.listener.feed(piece))

    def _take(self, stream: Stream, commands: list[Heard]) -> Iterator[Event]:
        if self._wake_words is None:
            stream.commands += commands
            return
        for command in commands:
            if command.text in self._wake_words:
                stream.detected = True
                self._log.note(f'wake word "{command.text}", confidence {command.confidence:.2f}')
                yield Detection(name=command.text, timestamp=round(1000 * command.end)).event()

    def _stop(self) -> Iterator[Event]:
        stream, self._stream = self._stream, None
        if stream:
            yield from self._take(stream, stream.listener.finish())
        if self._wake_words is None:
            text = self._service.transcript(stream.commands if stream else [])
            self._log.note(f'transcript "{text}"' if text else "empty transcript: none of the words was heard")
            yield Transcript(text=text).event()
        elif not (stream and stream.detected):
            yield NotDetected().event()
