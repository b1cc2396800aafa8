"""The encoder on sound that is still arriving: a block of frames at a time, each attending to those before it.

The keys and values of earlier frames are kept, so only a short look-ahead is ever computed twice.
"""

from collections.abc import Sequence

import numpy as np

from hmmasr.encoder import logmel
from hmmasr.encoder.frames import blend
from hmmasr.encoder.transformer import STEP, STRIDE, Memory, Transformer

CONTEXT_FRAMES = 75  # 1.5 s: how far back a frame attends
CONVOLVED_FRAMES = 2  # before a block, for the convolutions to see
RESTART_FRAMES = 130  # takes are short, and frames at later positions match them worse
PRIMING_FRAMES = 20  # after a restart, this much of the past is encoded again as context


class LiveEncoder:
    """From the samples of one utterance, of any length, to frames like those of a clip."""

    def __init__(
        self, transformer: Transformer, padding: Sequence[Memory], shares: Sequence[float], level: float, lead_in: int
    ) -> None:
        """The settings are those of the front end, as for a clip."""
        self._transformer, self._padding, self._shares, self._level = transformer, padding, shares, level
        self._live = LiveTransformer(transformer, padding)
        self._past = np.zeros((CONVOLVED_FRAMES + lead_in, STEP), np.float32)  # frames x samples
        self._priming = lead_in  # frames of the past that the transformer has yet to see

    def encode(self, samples: np.ndarray, count: int) -> np.ndarray:
        """The next `count` frames x width. `samples` are theirs, at 16 kHz, and then any look-ahead."""
        frames = max(count, round(len(samples) / STEP))
        fresh = np.pad(samples - samples.mean(), (0, STEP))[: frames * STEP].reshape(frames, STEP)
        sound = np.concatenate([self._past, fresh])
        if self._live.position + frames > min(RESTART_FRAMES, len(self._transformer.positions)):
            self._live, self._priming = LiveTransformer(self._transformer, self._padding), PRIMING_FRAMES

        # The gain, and the floor of the spectrogram, follow the loudest moments of the context.
        power = np.mean(np.square(sound, dtype=np.float64), axis=1)
        peak = logmel.peak_power(power)
        spectrogram = logmel.log_mel(sound.ravel() * np.float32(self._level / np.sqrt(peak)), self._transformer.bands)
        first = len(self._past) - self._priming - CONVOLVED_FRAMES
        layers = self._live.layers(spectrogram[STRIDE * first :], CONVOLVED_FRAMES, self._priming + count)

        self._past, self._priming = sound[: len(self._past) + count][-CONTEXT_FRAMES:], 0
        return blend(layers, self._shares)[-count:]


class LiveTransformer:
    """One stretch of sound, no longer than the encoder's positions."""

    def __init__(self, transformer: Transformer, padding: Sequence[Memory]) -> None:
        self._transformer, self._padding = transformer, padding
        self.position = 0  # the frames that are done
        self._earlier: list[Memory] = []  # for each block

    def layers(self, spectrogram: np.ndarray, before: int, count: int) -> list[np.ndarray]:
        """The output of each block, `count` x width, for the next `count` frames.

        The rows x bands `spectrogram` has `before` frames ahead of those, which only the convolutions see. Whatever
        follows them is look-ahead.
        """
        convolved = self._transformer.convolved(spectrogram)[before:]
        positions = slice(self.position, self.position + len(convolved))
        memories = [self._earlier, self._padding] if self._earlier else [self._padding]
        layers = list(self._transformer.layers(convolved, memories, positions, slice(count)))
        kept = [layer.keys_values[:, :, :count] for layer in layers]
        if self._earlier:
            kept = [np.concatenate([old.keys_values, new], 2) for old, new in zip(self._earlier, kept, strict=True)]
        self._earlier = [Memory(keys_values[:, :, -CONTEXT_FRAMES:]) for keys_values in kept]
        self.position += count
        return [layer.frames for layer in layers]
