"""A stand-in for the silence that Whisper pads a clip with.

Whisper learnt with most of its attention resting on that silence, and its frames tell words apart much worse without
it. To encode it with every clip would cost many times more than the clip. But it is much the same for all clips, so a
sample of it is encoded once, and only its keys and values are kept.
"""

import numpy as np

from hmmasr.encoder.transformer import STRIDE, Memory, Transformer

FLOOR = -0.83  # what digital silence comes to in the spectrogram of a typical clip
FIRST, LAST = 150, 550  # the positions of the silence: beyond those of a word. More of it is no better
EVERY = 8  # one frame stands for this many


def padding_of(transformer: Transformer) -> tuple[Memory, ...]:
    """A memory of silence for each block."""
    positions = slice(0, LAST, EVERY)
    sampled = np.arange(len(transformer.positions))[positions]
    # The middle frame of three, since the convolutions see zeros beyond the ends.
    silence = transformer.convolved(np.full((3 * STRIDE, transformer.bands), FLOOR, np.float32))[1]
    layers = transformer.layers(np.tile(silence, (len(sampled), 1)), positions=positions)
    kept = (np.ascontiguousarray(layer.keys_values[:, :, sampled >= FIRST]) for layer in layers)
    return tuple(Memory(keys_values, float(EVERY)) for keys_values in kept)
