"""What every front end offers: from samples to frames, with each frame's loudness and time beside them.

A new kind is a frozen dataclass that derives from `BaseFrontEnd`, sets `tag`, and writes `streams` and `analyse`.
Naming it in `settings.FrontEnd` registers it.
"""

import dataclasses
import json
import zlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any, ClassVar, Literal, NamedTuple, Self, TypeVar, overload

import numpy as np

from hmmasr.audio.endpoints import speech_spans
from hmmasr.audio.read import Audio
from hmmasr.audio.resample import resample
from hmmasr.encoder.background import Background
from hmmasr.errors import ClipError, HmmasrError, warn
from hmmasr.features import spectra
from hmmasr.store import codec

DECIBELS = 4.343  # in one unit of loudness, which is a natural logarithm of power
SPEECH_RANGE_DB = 35.0  # a frame further below the clip's loudest is taken for a pause

Window = Literal["hamming", "hann", "rectangular"]
Scope = Literal["clip", "speaker"]
Other = TypeVar("Other")


class Features(NamedTuple):
    """A clip as a front end gives it. `BaseFrontEnd.seconds` turns the offset and frame numbers into times."""

    frames: np.ndarray  # (frames, dimensions), float32
    offset: float  # seconds of the clip before the first frame
    loudness: np.ndarray  # (frames,): the natural logarithm of power, against any one level

    @property
    def loud(self) -> np.ndarray:
        """(frames,): a first guess at which frames are speech. At least one is."""
        return is_loud(self.loudness)


class Excerpt(NamedTuple):
    """The part of a clip that is analysed: at the front end's rate, and at least one frame long."""

    samples: np.ndarray  # (samples,), float32
    offset: float  # seconds of the clip before it
    warp: float = 1.0  # of the frequency axis, for an augmented copy; a front end may ignore it


class Uncut(NamedTuple):
    """A whole clip, at any rate, that is still to become an excerpt."""

    audio: Audio
    name: str = "audio"  # for messages
    warp: float = 1.0


def is_loud(loudness: np.ndarray, lengths: Sequence[int] | None = None) -> np.ndarray:
    """Which frames are near the loudest, and clear of the quietest. (frames,) in, (frames,) booleans out.

    With `lengths`, the frames are those of several clips, end to end.
    """
    counts = np.array([len(loudness)] if lengths is None else lengths)
    low, high = (extreme.reduceat(loudness, counts.cumsum() - counts) for extreme in (np.minimum, np.maximum))
    return loudness >= np.maximum(low + 0.25 * (high - low), high - SPEECH_RANGE_DB / DECIBELS).repeat(counts)


class BaseFrontEnd(ABC):
    """A kind makes a field of each attribute below that users may choose, and overrides those that are fixed.

    Declare it with `@dataclass(frozen=True, eq=False, repr=False)`: fields may hold large arrays, so front ends are
    compared and shown by their `settings`.
    """

    tag: ClassVar[str]  # its name in stored artifacts and for --kind
    takes_audio: ClassVar[bool] = True
    stores_loudness: ClassVar[bool] = True  # false if `loudness_of` can tell it from the frames alone
    energy_first: ClassVar[bool] = False  # each stream is the log energy, then values of another sort
    costly: ClassVar[bool] = False  # whether a clip takes so long that workers should get only a few at a time
    batch_samples: ClassVar[int] = 200_000  # `analyse` is given about this many at a time

    rate: int = 16000
    frame_ms: float = 25.0
    step_ms: float = 10.0
    window: Window = "hamming"
    pre_emphasis: float = 0.97
    endpoints: bool = True
    margin: float = 0.15  # seconds kept beyond the endpoints, since weak consonants hide there
    normalise_by: Scope = "clip"

    @property
    @abstractmethod
    def streams(self) -> tuple[int, ...]:
        """The widths of a frame's blocks, such as static values and each order of differences."""

    @abstractmethod
    def analyse(self, excerpts: Sequence[Excerpt]) -> list[Features]:
        """The features of each excerpt, which must not depend on the other excerpts."""

    @classmethod
    def from_options(cls, **options: Any) -> Self:
        """The front end for the options of `extract`. A value out of range is a ValueError."""
        names = {field.name for field in dataclasses.fields(cls)}  # type: ignore[arg-type]
        for name in sorted(options.keys() - names):
            warn(f"--{name.replace('_', '-')} has no effect on {cls.tag} features.")
        return cls(**{name: value for name, value in options.items() if name in names})

    def at_rate(self, rate: int) -> Self:
        """This front end for recordings of `rate` Hz; itself if its rate is fixed."""
        return self

    @property
    def kind(self) -> str:
        return self.tag

    @property
    def dimensions(self) -> int:
        return sum(self.streams)

    @property
    def unrelated_speech(self) -> Background | None:
        """Statistics of speech in general in these frames, if any were made."""
        return None

    @cached_property
    def frame_length(self) -> int:
        """In samples."""
        return int(self.rate * self.frame_ms / 1000)

    @property
    def step_length(self) -> int:
        """In samples."""
        return int(self.rate * self.step_ms / 1000)

    @property
    def frame_step(self) -> float:
        """Seconds from one frame to the next."""
        return self.step_length / self.rate

    def frames_in(self, seconds: float) -> int:
        """The number of frames, at least one, that last about this long."""
        return max(1, round(seconds / self.frame_step))

    def seconds(self, offset: float, start: float, end: float) -> tuple[float, float]:
        """The times of frames [start, end). A frame stands for the step around the middle of its window."""
        first = offset + max(0.0, self.frame_ms - self.step_ms) / 2000
        return round(first + start * self.frame_step, 4), round(first + end * self.frame_step, 4)

    def times(self, features: Features) -> np.ndarray:
        """(frames + 1,): the seconds into the clip at which each frame starts, and the last one ends."""
        return self.seconds(features.offset, 0, 0)[0] + self.frame_step * np.arange(len(features.frames) + 1)

    def excerpt(self, audio: Audio, name: str = "audio", warp: float = 1.0) -> Excerpt:
        """Resample a clip and cut it to its endpoints. A ClipError if less than a frame is left."""
        (excerpt,) = self._excerpts([Uncut(audio, name, warp)])
        if isinstance(excerpt, ClipError):
            raise excerpt
        return excerpt

    def _excerpts(self, clips: Sequence[Uncut]) -> list[Excerpt | ClipError]:
        if clips and not self.takes_audio:
            raise HmmasrError(
                f"{clips[0].name}: these features came from another toolkit, so give features in place of audio."
            )
        sounds = [each if rate == self.rate else resample(each, rate, self.rate) for (each, rate), _, _ in clips]
        spans = speech_spans(sounds, self.rate, self.margin) if self.endpoints else [(0, len(each)) for each in sounds]
        return [
            Excerpt(samples[first:last], first / self.rate, clip.warp)
            if last - first >= self.frame_length
            else self._too_short(clip.name, last - first)
            for clip, samples, (first, last) in zip(clips, sounds, spans, strict=True)
        ]

    def _too_short(self, name: str, samples: int) -> ClipError:
        return ClipError(
            f"{name}: its {1000 * samples / self.rate:.0f} ms of sound are shorter than one frame "
            f"({self.frame_ms:g} ms). Record it again."
        )

    def compute(self, audio: Audio, name: str = "audio", warp: float = 1.0) -> Features:
        """One clip's features. Normalisation by speaker is left to `speaker_normaliser`."""
        return self.analyse([self.excerpt(audio, name, warp)])[0]

    @overload
    def compute_many(self, items: Iterable[Excerpt]) -> Iterator[Features]: ...
    @overload
    def compute_many(self, items: Iterable[Uncut | Excerpt | Other]) -> Iterator[Features | ClipError | Other]: ...
    def compute_many(self, items: Iterable[Any]) -> Iterator[Any]:
        """The items in their order, each clip or excerpt replaced by its features. They are analysed in batches.

        A clip that is too short is replaced by its error.
        """
        batch: list[Any] = []
        size = 0
        for item in items:
            batch.append(item)
            sound = item.audio if isinstance(item, Uncut) else item
            size += len(sound.samples) if isinstance(sound, (Audio, Excerpt)) else self.frame_length * 10
            if size >= self.batch_samples:
                yield from self._compute_batch(batch)
                batch, size = [], 0
        yield from self._compute_batch(batch)

    def _compute_batch(self, items: Sequence[Uncut | Excerpt | Other]) -> list[Features | ClipError | Other]:
        cut = iter(self._excerpts([item for item in items if isinstance(item, Uncut)]))
        ready = [next(cut) if isinstance(item, Uncut) else item for item in items]
        excerpts = [item for item in ready if isinstance(item, Excerpt)]
        analysed = iter(self.analyse(excerpts) if excerpts else ())
        return [next(analysed) if isinstance(item, Excerpt) else item for item in ready]

    def spectrogram(self, samples: np.ndarray) -> np.ndarray:
        """The power spectrum of each pre-emphasised, windowed frame: (samples,) in, (frames, bins) out."""
        taper = spectra.window(self.window, self.frame_length)
        power, _ = spectra.spectrograms([samples], self.pre_emphasis, taper, self.step_length)
        return power * spectra.fft_size(self.frame_length)

    def features(self, frames: np.ndarray, offset: float = 0.0) -> Features:
        """Features for frames, (frames, dimensions), that come without their loudness."""
        return Features(frames, offset, self.loudness_of(frames))

    def loudness_of(self, frames: np.ndarray) -> np.ndarray:
        """(frames,), from the frames alone. Unless a kind knows better, all is speech but 7.5% at either end."""
        inside = abs(np.linspace(-1, 1, len(frames) + 2)[1:-1]) < 0.85
        return np.where(inside, 0, -100 / DECIBELS).astype(np.float32)

    def speaker_normaliser(self, clips: Iterable[np.ndarray]) -> Callable[[Features], Features]:
        """From the frames of one speaker's clips, the function that normalises each. For `normalise_by` speaker."""
        return lambda features: features

    @cached_property
    def settings(self) -> dict[str, Any]:
        """The kind and the fields that shape the frames, as plain values. One of arrays is given as its checksum."""
        fields = dataclasses.fields(self)  # type: ignore[arg-type]
        named = [field for field in fields if field.init and field.compare]
        return {"kind": self.kind, **{field.name: _plain(getattr(self, field.name)) for field in named}}

    def require_same(self, other: "BaseFrontEnd", mine: str, theirs: str) -> None:
        """Refuse `other`, the front end of `theirs`, unless it is this one, that of `mine`."""
        if other == self:
            return
        wanted, found = self.settings, other.settings
        names = wanted | found if other.kind == self.kind else [name for name in wanted if name in found]
        differing = [f"{n} is {found.get(n)}, not {wanted.get(n)}" for n in names if found.get(n) != wanted.get(n)]
        raise HmmasrError(
            f"{theirs} was made with other front-end settings than {mine}: {'; '.join(differing)}. "
            "Make them alike with `hmmasr extract --like`."
        )

    def __eq__(self, other: object) -> bool:
        return isinstance(other, BaseFrontEnd) and self.settings == other.settings

    def __hash__(self) -> int:
        return hash(tuple(self.settings.items()))

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(f'{name}={value!r}' for name, value in self.settings.items())})"


def _plain(value: Any) -> Any:
    """A number, a string or None as it is; anything else as a checksum of what would be stored."""
    if value is None or isinstance(value, int | float | str):
        return value
    stored = codec.encode(value, lambda array, _: {"shape": array.shape, "crc": zlib.crc32(array.tobytes())})
    return f"checksum {zlib.crc32(json.dumps(stored).encode()):08x}"
