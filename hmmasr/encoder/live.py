"""The encoder on sound that is still arriving: a block of frames at a time, each attending to those before it.

The keys and values of earlier frames are kept, so only a short look-ahead is ever computed twice.
"""

import numpy as np

from hmmasr.encoder import logmel
from hmmasr.encoder.transformer import STRIDE, Transformer, attend, gelu, standardised

STEP = STRIDE * logmel.HOP  # samples from one frame to the next
CONTEXT_FRAMES = 75  # 1.5 s: how far back a frame attends
CONVOLVED_FRAMES = 2  # before a block, for the convolutions to see
RESTART_FRAMES = 130  # takes are short, and frames at later positions match them worse
PRIMING_FRAMES = 20  # after a restart, this much of the past is encoded again as context


class LiveEncoder:
    """From the samples of one utterance, of any length, to frames like those of a clip."""

    def __init__(self, transformer: Transformer, level: float, lead_in: int) -> None:
        """As for a clip, the sound is scaled to `level`, and begins after `lead_in` frames of zeros."""
        self._transformer, self._level = transformer, level
        self._live = LiveTransformer(transformer)
        self._past = np.zeros((CONVOLVED_FRAMES + lead_in, STEP), np.float32)  # frames x samples
        self._priming = lead_in  # frames of the past that the transformer has yet to see

    def encode(self, samples: np.ndarray, count: int) -> np.ndarray:
        """The next `count` frames x width. `samples` are theirs, at 16 kHz, and then any look-ahead."""
        frames = max(count, round(len(samples) / STEP))
        fresh = np.pad(samples - samples.mean(), (0, STEP))[: frames * STEP].reshape(frames, STEP)
        sound = np.concatenate([self._past, fresh])
        if self._live.position + frames > min(RESTART_FRAMES, len(self._transformer.positions)):
            self._live, self._priming = LiveTransformer(self._transformer), PRIMING_FRAMES

        # The gain, and the floor of the spectrogram, follow the loudest moments of the context.
        power = np.mean(np.square(sound, dtype=np.float64), axis=1)
        peak = max(np.sort(power)[-3], 1e-3 * power.max(), 1e-30)
        spectrogram = logmel.log_mel(sound.ravel() * np.float32(self._level / np.sqrt(peak)), self._transformer.bands)
        first = len(self._past) - self._priming - CONVOLVED_FRAMES
        hidden = self._live.layers(spectrogram[STRIDE * first :], CONVOLVED_FRAMES, self._priming + count)[-1]

        self._past, self._priming = sound[: len(self._past) + count][-CONTEXT_FRAMES:], 0
        return np.ascontiguousarray(standardised(hidden[:, -count:]).T)


class LiveTransformer:
    """One stretch of sound, no longer than the encoder's positions."""

    def __init__(self, transformer: Transformer) -> None:
        self._transformer = transformer
        self.position = 0  # the frames that are done
        shape = (2, transformer.heads, transformer.width // transformer.heads, 0)
        self._keys_values = [np.zeros(shape, np.float32) for _ in transformer.blocks]

    def layers(self, spectrogram: np.ndarray, before: int, count: int) -> list[np.ndarray]:
        """The output of each block, width x `count`, for the next `count` frames.

        The rows x bands `spectrogram` has `before` frames ahead of those, which only the convolutions see. Whatever
        follows them is look-ahead.
        """
        transformer, outputs = self._transformer, []
        hidden = transformer.convolved(spectrogram)[:, before:]
        hidden = hidden + transformer.positions[self.position : self.position + hidden.shape[1]].T
        for number, block in enumerate(transformer.blocks):
            projected = block.queries_keys_values(block.attention_norm(hidden))
            projected = projected.reshape(3, transformer.heads, -1, hidden.shape[1])
            earlier = self._keys_values[number]
            keys_values = np.concatenate([earlier, projected[1:]], axis=-1)
            self._keys_values[number] = keys_values[..., : earlier.shape[-1] + count][..., -CONTEXT_FRAMES:]
            hidden = hidden + block.attention_output(attend(projected[0], *keys_values))
            hidden += block.contraction(gelu(block.expansion(block.feed_forward_norm(hidden))))
            outputs.append(hidden[:, :count])
        self.position += count
        return outputs
