import os
import threading
import tracemalloc

import numpy as np
import pytest
import soundfile

from hmmasr.audio.read import from_array, probe, read_audio, read_blocks
from hmmasr.errors import ClipError

VALUES = (8000 * np.sin(np.arange(8000) / 5)).astype(np.int16)
SAMPLES = VALUES / 32768
HISS = np.random.default_rng(0).normal(0, 1e-3, 8000)


@pytest.mark.parametrize(
    "channels",
    [(SAMPLES, SAMPLES), (SAMPLES, -SAMPLES), (0 * SAMPLES, SAMPLES), (SAMPLES, HISS + 0.5), (HISS, SAMPLES, -SAMPLES)],
)
def test_speech_survives_the_downmix(tmp_path, channels):
    soundfile.write(tmp_path / "a.wav", np.transpose(channels), 8000, "FLOAT")
    np.testing.assert_array_equal(read_audio(tmp_path / "a.wav").samples, SAMPLES)
    np.testing.assert_array_equal(np.concatenate([b.samples for b in read_blocks(tmp_path / "a.wav", 0.1)]), SAMPLES)
    for layout in (np.array(channels), np.transpose(channels)):
        np.testing.assert_array_equal(from_array(layout, 8000).samples, SAMPLES)


def test_one_channel_alone(tmp_path):
    soundfile.write(path := tmp_path / "a.wav", np.transpose([SAMPLES, SAMPLES[::-1]]), 8000, "FLOAT")
    np.testing.assert_array_equal(read_audio(path, channel=1).samples, SAMPLES[::-1])
    with pytest.raises(ClipError, match="has channels 0 to 1"):
        read_audio(path, channel=2)


def test_two_live_channels_are_averaged():
    np.testing.assert_allclose(from_array([SAMPLES, SAMPLES / 2], 8000).samples, 0.75 * SAMPLES)


@pytest.mark.parametrize(
    "array",
    [
        VALUES,
        VALUES.tolist(),
        VALUES.astype(">i2"),
        VALUES.astype(np.int32) << 16,
        (VALUES.astype(np.int32) + 32768).astype(np.uint16),
        VALUES.astype(np.float32),
        VALUES * 65536.0,
    ],
)
def test_arrays_of_any_type_reach_full_scale_1(array):
    samples, rate = from_array(array, 8000.0)
    assert samples.dtype == np.float32 and type(rate) is int
    np.testing.assert_array_equal(samples, SAMPLES)


@pytest.mark.parametrize(("gain", "expected"), [(2**-20, 2**-20), (8, 8), (32768, 1)])
def test_only_floats_at_an_integer_scale_change_level(tmp_path, gain, expected):
    soundfile.write(tmp_path / "a.wav", SAMPLES * gain, 8000, "FLOAT")
    np.testing.assert_array_equal(read_audio(tmp_path / "a.wav").samples, SAMPLES * expected)


@pytest.mark.parametrize(
    ("array", "rate", "cause"),
    [
        ([], 8000, "no samples"),
        ([0.1, np.nan], 8000, "NaN"),
        ([0.1, -np.inf], 8000, "infinite"),
        (np.zeros((99, 2)), 8000, "all silence"),
        ("a.wav", 8000, "real numbers"),
        ([[1], [1, 2]], 8000, "real numbers"),
        (SAMPLES, 16, "outside the limits"),
        (SAMPLES, np.nan, "whole number"),
        (SAMPLES, None, "whole number"),
    ],
)
def test_unusable_arrays(array, rate, cause):
    with pytest.raises(ClipError, match=cause):
        from_array(array, rate)


def test_segments(tmp_path):
    soundfile.write(path := tmp_path / "a.wav", VALUES, 8000)
    np.testing.assert_array_equal(read_audio(path, 0.25, 0.5).samples, SAMPLES[2000:4000])
    np.testing.assert_array_equal(read_audio(path, 0.25, 1.2).samples, SAMPLES[2000:])
    np.testing.assert_array_equal(read_audio(path, end=0.5).samples, SAMPLES[:4000])
    for span in [(1.1, None), (0, 900)]:
        with pytest.raises(ClipError, match="ends at 1 s"):
            read_audio(path, *span)
    for span in [(-1, 1), (0.5, 0.5), (np.nan, 1), (0, np.inf)]:
        with pytest.raises(ClipError, match="0 <= start < end"):
            read_audio(path, *span)


def test_a_long_recording_is_no_clip_but_is_read_in_flat_memory(tmp_path):
    soundfile.write(path := tmp_path / "a.wav", np.tile(VALUES, 601), 8000)
    tracemalloc.start()
    try:
        with pytest.raises(ClipError, match=r"limit of 600 s.*hmmasr listen"):
            read_audio(path)
        assert probe(path) == (8000, 1, 601)
        assert sum(len(block.samples) for block in read_blocks(path, 1)) == 601 * 8000
        assert len(read_audio(path, 600).samples) == 8000
        assert tracemalloc.get_traced_memory()[1] < 1 << 20
    finally:
        tracemalloc.stop()


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_named_pipe(tmp_path):
    soundfile.write(tmp_path / "a.flac", VALUES, 8000)
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=pipe.write_bytes, args=[(tmp_path / "a.flac").read_bytes()], daemon=True).start()
    np.testing.assert_array_equal(read_audio(pipe).samples, SAMPLES)


def test_a_missing_file_and_a_folder(tmp_path):
    with pytest.raises(ClipError, match="Check the path"):
        read_audio(tmp_path / "none.wav")
    with pytest.raises(ClipError, match="is a folder"):
        probe(tmp_path)
