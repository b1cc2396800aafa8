"""Frames made while the sound arrives, against those of the whole clip."""

from dataclasses import replace

import numpy as np
import pytest

from hmmasr.audio.read import Audio
from hmmasr.encoder import live, logmel
from hmmasr.features.encoder import Encoder
from hmmasr.listening.frames import MARGIN_SECONDS, Analyser, Blocks
from hmmasr.listening.recording import Recording
from tests.whisper import miniature

RATE = 16000


@pytest.fixture(scope="module")
def encoder(tmp_path_factory):
    return Encoder.load(miniature(tmp_path_factory.mktemp("whisper")))


def test_kept_keys_and_values_give_what_one_pass_gives(encoder):
    """The first block's keys do not depend on attention, so with all the rest as look-ahead it is exact."""
    transformer = replace(encoder.transformer, blocks=encoder.transformer.blocks[:1])
    spectrogram = logmel.log_mel(np.random.default_rng(0).normal(0, 0.1, 60 * live.STEP), transformer.bands)
    padding = encoder.padding[:1]
    stream = live.LiveTransformer(transformer, padding)
    pieces = [stream.layers(spectrogram[2 * max(0, at - 2) :], min(at, 2), 20)[0] for at in (0, 20, 40)]
    whole = next(transformer.layers(transformer.convolved(spectrogram), [padding]))
    np.testing.assert_allclose(np.vstack(pieces), whole.frames, atol=1e-4)


@pytest.mark.parametrize("rate", [RATE, 44100])
def test_blocks_cover_a_long_utterance_and_match_the_frames_of_a_clip(encoder, speak, rate):
    samples = speak(MARGIN_SECONDS, *["derecha", "izquierda"] * 6, 1, rate=rate)[0].astype(np.float32)
    recording, found = Recording(rate), []
    blocks = Blocks(Analyser(encoder, recording), MARGIN_SECONDS)
    for piece in np.array_split(samples, 150):
        recording.append(piece)
        found += blocks.advance()
    frames = np.concatenate([block[own] for block, own in (*found, *blocks.advance(recording.seconds))])
    whole = replace(encoder, endpoints=False).compute(Audio(samples, rate)).frames
    assert len(encoder.transformer.positions) < len(frames) == len(samples) * 50 // rate

    def likeness(lag):
        return np.mean(frames[5:-5] * whole[5 + lag :][: len(frames) - 10])

    assert likeness(0) > max(0.95, likeness(-1), likeness(1))


def test_the_recording_keeps_its_times_as_it_forgets():
    recording, samples = Recording(1000), np.arange(100_000, dtype=np.float32)
    for piece in samples.reshape(-1, 50):
        recording.append(piece)
    assert np.array_equal(recording.between(90, 99.5).samples, samples[90_000:99_500])
