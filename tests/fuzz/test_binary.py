"""A quick part of the fuzzing, and round trips of the binary formats."""

import io
import json
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

from hmmasr.audio import mp3
from hmmasr.audio.read import decode_audio
from hmmasr.audio.source import Source
from hmmasr.features import htk
from hmmasr.features.spectral import Fbank, Lpcc, Mfcc
from hmmasr.store import artifact
from tests.manual import ROOT


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux to cap the memory")
def test_damaged_files_give_a_result_or_our_own_error():
    command = [sys.executable, "-m", "tests.fuzz.binary", "--cases", "150"]
    result = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, errors="replace", timeout=600)
    assert result.returncode == 0, result.stdout + result.stderr
    assert all(tally["read"] and tally["refused"] for tally in json.loads(result.stdout).values())


@given(
    arrays.arrays(np.int16, st.integers(2, 3000)),
    st.sampled_from(["PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE"]),
    st.sampled_from(["WAV", "WAVEX"]),
    st.integers(4000, 384_000),
    st.integers(1, 3),
)
def test_wav_files_of_libsndfile_come_back_alone_or_joined(values, subtype, format, rate, copies):
    values[:2] = -9, 9  # or it may be silence
    written = values / 32768 if subtype in ("FLOAT", "DOUBLE") else values
    soundfile.write(data := io.BytesIO(), written, rate, subtype, format=format)
    audio = decode_audio(data.getvalue() * copies, "a")
    assert audio.rate == rate
    np.testing.assert_array_equal(audio.samples, np.tile(values / 32768, copies))


@given(st.lists(st.tuples(st.sampled_from([8000, 22050, 32000, 44100]), st.integers(0, 999)), min_size=1, max_size=3))
def test_mp3_recordings_are_found_where_they_were_put(recordings):
    data, spans = b"", []
    for rate, zeros in recordings:
        soundfile.write(file := io.BytesIO(), np.sin(np.arange(4000) / 7) / 2, rate, format="MP3")
        data += bytes(zeros) + file.getvalue()
        spans.append((len(data) - len(file.getvalue()), len(data)))
    assert mp3.runs(Source.of_bytes(data, "a")) == spans


@given(st.sampled_from([Mfcc, Fbank, Lpcc]), st.integers(1, 20), st.data())
def test_htk_files_come_back(kind, count, data):
    front_end = kind(rate=16000)
    finite = st.floats(width=32, allow_nan=False, allow_infinity=False)
    frames = data.draw(arrays.arrays(np.float32, (count, front_end.dimensions), elements=finite))
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "a.mfc")).write_bytes(htk.encode(frames, front_end))
        found, step = htk.read(path)
    np.testing.assert_array_equal(found, frames)
    assert step == pytest.approx(front_end.frame_step)


@dataclass
class Bundle:
    array: np.ndarray
    names: dict[str, float]


@given(
    arrays.arrays(
        st.sampled_from(["?", "i1", "<u2", ">i4", "<i8", "<f2", ">f4", "<f8"]),
        arrays.array_shapes(min_dims=0, min_side=0),
        elements={"allow_nan": False, "allow_infinity": False},
    ),
    st.dictionaries(st.text(), st.floats(allow_nan=False, allow_infinity=False), max_size=3),
)
def test_artifacts_come_back(array, names):
    kind = artifact.Kind("model", 1)
    with tempfile.TemporaryDirectory() as folder:
        artifact.save(Path(folder, "a"), kind, Bundle(array.T, names), {})
        found = artifact.load(Path(folder, "a"), kind, Bundle)
    assert list(found.names.items()) == list(names.items())
    assert (found.array.dtype.name, found.array.shape) == (array.dtype.name, array.T.shape)
    np.testing.assert_array_equal(found.array, array.T)
