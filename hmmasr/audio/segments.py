"""Cuts a stream into words as it arrives: band energies against a noise floor that may change, with hysteresis.

The floor of a band at some moment is the highest level that the band never fell below, over any stretch of
FLOOR_FRAMES around that moment. So a sound that lasts that long becomes background from its beginning, and a word that
opens the stream stands out as soon as the pause after it is heard.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hmmasr.audio.read import Audio

FRAME_SECONDS = 0.01
STEP_FRAMES = 5  # decisions are made this often, however the samples arrive
BAND_EDGES = (100, 500, 1000, 1700, 2600, 3700, 7000)  # Hz; hum lies below them
SILENCE_DB = -105.0  # the lowest floor of a band: about the rounding noise of 16-bit samples
FLOOR_FRAMES = 150
SMOOTH_FRAMES = 8  # the floor follows the mean of this many
ONSET_FRAMES = 5  # a word stays for this long, as a click does not...
ONSET_DB = 9.0  # ...this far above the floor
BRIEF_DB = 16.0  # where pops and clicks count, one frame this far above the floor is enough
HOLD_DB = 5.5  # once begun, it lasts while it stays this far above the floor...
BELOW_PEAK_DB = 35.0  # ...and this near its loudest moment, which leaves out echo and breath


@dataclass(frozen=True)
class Endpointing:
    """The rules for where a sound begins and ends. Times are in seconds."""

    pause: float = 0.3  # this much quiet ends a word
    longest: float = 10.0  # sound that never pauses is cut
    margin: float = 0.2  # kept on both sides, since weak consonants hide there
    brief: bool = False  # whether a pop or a click counts as a sound
    sensitivity: float = 1.0  # ONSET_DB and HOLD_DB are divided by this


class Segment(NamedTuple):
    start: float  # seconds into the stream
    end: float
    audio: Audio  # with the margins
    clarity: float  # dB from the background to the word's loudest moment
    cut_short: bool = False  # the sound goes on, but was too long to wait for


class Segmenter:
    """Holds only the audio that may yet be part of a word."""

    def __init__(self, rate: int, endpointing: Endpointing) -> None:
        self.rate, self.hop = rate, round(rate * FRAME_SECONDS)
        self.pause, self.longest, self.margin = (
            round(seconds / FRAME_SECONDS) for seconds in (endpointing.pause, endpointing.longest, endpointing.margin)
        )
        self.sounding: tuple[float, float] | None = None  # a word that has not yet ended: its start, and end so far
        self._brief = endpointing.brief
        self._onset, self._hold = (10 ** (level / endpointing.sensitivity / 10) for level in (ONSET_DB, HOLD_DB))
        self._taper = np.hanning(2 * self.hop)
        band = np.digitize(np.fft.rfftfreq(2 * self.hop, 1 / rate), BAND_EDGES) - 1
        bands = np.flatnonzero(np.array(BAND_EDGES[:-1]) < 0.4 * rate)
        self._bank = (band[:, None] == bands) / (self.hop * np.square(self._taper).sum())
        self._samples = np.zeros(0, np.float32)  # frame t covers hops t and t + 1
        self._power = self._floor = np.zeros((0, len(bands)))
        self._dropped = 0  # frames before those that are held
        self._done = 0  # held frames up to the end of the last word
        self._resume = 0  # and up to the end of the pause after it

    def feed(self, samples: np.ndarray) -> list[Segment]:
        """The words that these samples bring to an end."""
        self._samples = np.concatenate([self._samples, samples], dtype=np.float32)
        found = []
        while len(self._samples) >= (len(self._power) + self._next_step + 1) * self.hop:
            self._measure()
            found += self._cut(self.pause)
            self._forget()
        return found

    def finish(self) -> list[Segment]:
        """The word that the end of the stream broke off, if any."""
        if len(self._samples) >= (len(self._power) + 2) * self.hop:
            self._measure()
        if not self._dropped and not self._done and len(self._power) < FLOOR_FRAMES:
            self._floor *= 10 ** (-HOLD_DB / 20)  # a trimmed clip never falls as low as its background
        return self._cut(0)

    @property
    def _next_step(self) -> int:
        """In frames. The first is one short, so that every step is due at a multiple of STEP_FRAMES hops."""
        return STEP_FRAMES if len(self._power) else STEP_FRAMES - 1

    def _measure(self) -> None:
        first = len(self._power) * self.hop
        count = min(self._next_step + 1, (len(self._samples) - first) // self.hop)
        hops = self._samples[first : first + count * self.hop].reshape(count, self.hop)
        frames = np.concatenate([hops[:-1], hops[1:]], axis=1, dtype=np.float64)
        spectra = np.fft.rfft((frames - frames.mean(axis=1, keepdims=True)) * self._taper)
        power = np.square(np.abs(spectra)) @ self._bank + 10 ** (SILENCE_DB / 10)
        self._power = np.concatenate([self._power, power])
        recent = self._power[-FLOOR_FRAMES:]
        width = min(SMOOTH_FRAMES, len(recent))
        sums = np.cumsum(np.concatenate([np.zeros_like(recent[:1]), recent]), axis=0)
        lowest = (sums[width:] - sums[:-width]).min(axis=0) / width
        self._floor = np.concatenate([self._floor, np.zeros_like(power)])
        if self._dropped + len(self._power) <= FLOOR_FRAMES:
            self._floor[:] = lowest
        else:
            np.maximum(self._floor[-FLOOR_FRAMES:], lowest, out=self._floor[-FLOOR_FRAMES:])

    def _cut(self, pause: int) -> list[Segment]:
        found = []
        self.sounding = None
        while word := self._first_word():
            first, last = word
            if too_long := last - first > self.longest:
                middle = first + self.longest // 2
                last = middle + int(self._power[middle : first + self.longest].sum(axis=1).argmin())
                self._resume = last
            elif len(self._power) - last < pause:
                self.sounding = self._seconds(first), self._seconds(last)
                break
            else:
                self._resume = last + self.pause
            found.append(self._segment(first, last)._replace(cut_short=too_long))
            self._done = last
        return found

    def _first_word(self) -> tuple[int, int] | None:
        """The frames [first, last) of the earliest word not yet given out, as far as it has been heard."""
        power, floor = self._power[self._done :], self._floor[self._done :]
        excess = (power / floor).mean(axis=1)
        if len(power) < ONSET_FRAMES or excess.max() < self._onset:
            return None
        level = power.sum(axis=1)
        held = (excess > self._hold) & (level > _sustained(level).max() * 10 ** (-BELOW_PEAK_DB / 10))
        # The last word's echo may still be above the floor, but only a new word rises again.
        lull = np.minimum.accumulate(-_sustained(-excess)).clip(1) if self._resume or self._dropped else 1.0
        rising = _sustained(excess * held) > lull * self._onset
        if self._brief:
            rising |= (excess * held)[: len(rising)] > lull * 10 ** (BRIEF_DB / 10)
        onsets = np.flatnonzero(rising)
        onsets = onsets[onsets >= self._resume - self._done]
        if not len(onsets):
            return None
        starts, ends = np.flatnonzero(np.diff(held, prepend=False, append=False)).reshape(-1, 2).T
        runs = np.unique(np.searchsorted(starts, onsets, side="right") - 1)
        starts, ends = starts[runs], ends[runs]
        before_pause = np.append(starts[1:] - ends[:-1] >= self.pause, True).argmax()
        return self._done + int(starts[0]), self._done + int(ends[before_pause])

    def _segment(self, first: int, last: int) -> Segment:
        begin, end = max(first - self.margin, self._done), min(last + self.margin, len(self._power)) + 1
        samples = self._samples[begin * self.hop : end * self.hop].copy()
        clarity = self._power[first:last].sum(axis=1).max() / self._floor[first:last].sum(axis=1).mean()
        audio = Audio(samples, self.rate)
        return Segment(self._seconds(first), self._seconds(last), audio, float(10 * np.log10(clarity)))

    def _seconds(self, frame: int) -> float:
        return (self._dropped + frame) * self.hop / self.rate

    def _forget(self) -> None:
        kept = FLOOR_FRAMES + self.margin + (self.longest + self.pause if self.sounding else 0)
        extra = len(self._power) - kept
        if extra > 0:
            self._power, self._floor = self._power[extra:], self._floor[extra:]
            self._samples = self._samples[extra * self.hop :]
            self._dropped += extra
            self._done, self._resume = max(0, self._done - extra), max(0, self._resume - extra)


def _sustained(values: np.ndarray) -> np.ndarray:
    """The least of each ONSET_FRAMES values in a row."""
    count = len(values) - ONSET_FRAMES + 1
    return np.minimum.reduce([values[shift : shift + count] for shift in range(ONSET_FRAMES)])


def segments(blocks: Iterable[Audio], endpointing: Endpointing) -> Iterator[Segment]:
    """Each word of a stream at one rate, as soon as the pause after it is in."""
    segmenter = None
    for samples, rate in blocks:
        segmenter = segmenter or Segmenter(rate, endpointing)
        yield from segmenter.feed(samples)
    if segmenter:
        yield from segmenter.finish()
