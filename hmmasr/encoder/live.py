"""The encoder on sound that is still arriving: a block of frames at a time, each attending to those before it.

The keys and values of earlier frames are kept, so only a short look-ahead is ever computed twice.
"""

import numpy as np

from hmmasr.encoder.transformer import Transformer, attend, gelu

CONTEXT_FRAMES = 75  # 1.5 s: how far back a frame attends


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
