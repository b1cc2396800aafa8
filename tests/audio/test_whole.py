"""A part of a file is never taken for all of it."""

import array
import io
import shutil
import subprocess

import numpy as np
import pytest
import soundfile

from hmmasr.audio.read import decode_audio, from_array, probe, read_audio, read_blocks
from hmmasr.errors import ClipError, HmmasrWarning

RATE = 16000
TIME = np.arange(2 * RATE) / RATE
SWEEP = 0.4 * np.sin(2 * np.pi * (200 + 300 * TIME) * TIME)
NOISE_FIRST = np.concatenate([np.random.default_rng(0).normal(0, 0.2, RATE // 2), SWEEP])  # costly frames first
needs_ffmpeg = pytest.mark.skipif(not shutil.which("ffmpeg"), reason="needs ffmpeg")


def encoded(samples, format, subtype=None, rate=RATE):
    soundfile.write(data := io.BytesIO(), samples, rate, subtype, format=format)
    return data.getvalue()


def by_ffmpeg(samples, options):
    command = ["ffmpeg", "-v", "error", "-i", "-", *options.split(), "-"]
    return subprocess.check_output(command, input=encoded(samples, "WAV"))


def id3(body=b""):
    return b"ID3\3\0\0" + bytes(len(body) >> shift & 127 for shift in (21, 14, 7, 0)) + body


def read(data):
    return decode_audio(bytes(data), "a").samples


@pytest.mark.parametrize(
    "form",
    [
        *[(format,) for format in ("WAV", "FLAC", "AIFF", "AU", "CAF", "NIST", "W64", "RF64", "MP3")],
        *[("OGG", "VORBIS"), ("OGG", "OPUS"), ("WAV", "ULAW")],
    ],
    ids="-".join,
)
def test_files_joined_end_to_end(tmp_path, monkeypatch, capfd, form):
    monkeypatch.setenv("PATH", "")
    files = [encoded(samples, *form) for samples in (SWEEP, SWEEP[:9000], SWEEP)]
    (path := tmp_path / "joined").write_bytes(b"".join(files))
    whole = np.concatenate([read(file) for file in files])
    assert len(whole) == 2 * len(SWEEP) + 9000 == probe(path).seconds * RATE
    np.testing.assert_array_equal(read_audio(path).samples, whole)
    np.testing.assert_array_equal(read_audio(path, 1.5, 3).samples, whole[24000:48000])
    np.testing.assert_array_equal(np.concatenate([block.samples for block in read_blocks(path, 0.3)]), whole)
    assert not capfd.readouterr().err


@needs_ffmpeg
@pytest.mark.parametrize("options", ["-f webm", "-f mp4 -movflags empty_moov", "-f adts", "-f ogg -c:a flac"])
def test_joined_files_that_need_ffmpeg(options):
    data = by_ffmpeg(SWEEP, options)
    assert len(read(data * 2)) == 2 * len(read(data))


@pytest.mark.parametrize("form", [("OGG", "VORBIS"), ("OGG", "OPUS"), ("MP3", None)])
def test_a_later_part_with_another_rate_and_more_channels(form):
    time = np.arange(96000) / 48000
    stereo = np.tile(0.4 * np.sin(2 * np.pi * (200 + 300 * time) * time), (2, 1)).T
    samples, rate = decode_audio(encoded(SWEEP, *form) + encoded(stereo, *form, 48000), "a")
    assert rate == RATE and np.std(samples - np.tile(SWEEP, 2)) < 0.04


@needs_ffmpeg
@pytest.mark.parametrize(
    "before",
    [id3(b"a" * 50) + id3(b"b" * 999), bytes(7), bytes(100_000), id3() + bytes(999), b"\x12\xff\xfb\x90" * 9],
    ids=["two tags", "zeros", "many zeros", "padded tag", "stray bytes"],
)
def test_what_stands_before_an_mp3_changes_nothing(monkeypatch, capfd, before):
    files = [by_ffmpeg(NOISE_FIRST, "-q:a 2 -id3v2_version 0 -f mp3"), encoded(NOISE_FIRST, "MP3")]
    monkeypatch.setenv("PATH", "")
    for data in files:
        assert len(read(data)) >= len(NOISE_FIRST)
        np.testing.assert_array_equal(read(before + data + b"TAG" + bytes(125)), read(data))
    assert not capfd.readouterr().err


def test_frames_inside_a_tag_are_not_audio():
    data = encoded(SWEEP, "MP3")
    assert len(read(id3(data) + data + id3(data) + data)) == 2 * len(SWEEP)


@pytest.mark.parametrize("kept", [slice(1001, None), slice(None, -301)], ids=["start", "end"])
def test_an_mp3_cut_in_the_middle_of_a_frame(tmp_path, capfd, kept):
    (path := tmp_path / "a.mp3").write_bytes(encoded(NOISE_FIRST, "MP3")[kept])
    assert 2 < len(read_audio(path).samples) / RATE == probe(path).seconds < 2.6
    assert not capfd.readouterr().err


@needs_ffmpeg
@pytest.mark.parametrize("options", ["-q:a 2 -c:a libmp3lame -f wav", "-f mp2", "-c:a libtwolame -q:a 0 -f mp2"])
def test_relatives_of_mp3(options):
    assert 2.5 <= len(read(by_ffmpeg(NOISE_FIRST, options))) / RATE < 2.75


@needs_ffmpeg
def test_videos_and_rarer_formats_are_read_whole(tmp_path):
    names = [f"a.{extension}" for extension in ("ac3", "eac3", "tta", "voc", "sf", "sox", "avi", "ts", "m2ts", "mpg")]
    command = ["ffmpeg", "-v", "error", "-i", "-", *(word for name in names for word in ("-ar", "48000", name))]
    subprocess.run(command, input=encoded(SWEEP, "WAV"), cwd=tmp_path, check=True)
    for name in names:
        samples, rate = read_audio(tmp_path / name)
        assert len(samples) / rate == pytest.approx(len(SWEEP) / RATE, abs=0.06), name
        assert samples.std() == pytest.approx(SWEEP.std(), rel=0.1), name


def test_raw_samples_are_not_taken_for_mp3():
    with pytest.raises(ClipError, match="not audio"):
        read((NOISE_FIRST * 3000).astype("<i2").tobytes())


def test_a_tag_before_another_format():
    np.testing.assert_allclose(read(id3(b"a") * 2 + encoded(SWEEP, "FLAC")), SWEEP, atol=1e-4)


def test_a_flac_with_more_frames_than_it_states():
    data = encoded(SWEEP, "FLAC")
    np.testing.assert_array_equal(read(data[:22] + (5000).to_bytes(4) + data[26:]), read(data))
    frames = data[data.index(b"\xff\xf8", 42) :]  # as `ffmpeg -f concat -c copy` appends them
    np.testing.assert_array_equal(read(data + frames), np.tile(read(data), 2))


@needs_ffmpeg
def test_ffmpeg_takes_over_where_libsndfile_gives_up(tmp_path, monkeypatch):
    data = bytearray(encoded(SWEEP, "FLAC"))
    whole = read(data)
    data[data.index(data[data.index(b"\xff\xf8", 42) :][:4] + b"\x04") - 1] ^= 1  # the checksum of the fourth frame
    (path := tmp_path / "a.flac").write_bytes(data)
    with pytest.raises(soundfile.SoundFileError):
        soundfile.read(path)
    np.testing.assert_array_equal(read_audio(path).samples, whole)
    np.testing.assert_array_equal(read_audio(path, 0.8, 1.5).samples, whole[12800:24000])
    np.testing.assert_array_equal(np.concatenate([block.samples for block in read_blocks(path, 0.1)]), whole)
    monkeypatch.setenv("PATH", "")
    with pytest.raises(ClipError, match="FLAC file is damaged or needs ffmpeg"):
        read_audio(path)


@pytest.mark.filterwarnings("ignore::hmmasr.HmmasrWarning")
@pytest.mark.parametrize("form", [("FLAC",), ("OGG", "VORBIS"), ("OGG", "OPUS")])
def test_a_hole_in_the_middle_is_refused(form):
    data = bytearray(encoded(np.tile(NOISE_FIRST, 4), *form))
    data[len(data) // 2 : len(data) // 2 + 5000] = bytes(5000)
    with pytest.raises(ClipError, match=r"cannot decode|needs ffmpeg"):
        read(data)


@needs_ffmpeg
def test_a_webm_cut_short_is_read_with_a_warning():
    with pytest.warns(HmmasrWarning, match="cut short"):
        assert len(read(by_ffmpeg(SWEEP, "-f webm")[:-3000]))


def test_bytes_are_not_taken_for_samples():
    values = (SWEEP * 32768).astype(np.int16)
    for data in (values.tobytes(), bytearray(values), memoryview(values.tobytes())):
        with pytest.raises(ClipError, match=r'frombuffer\(data, "int16"\)'):
            from_array(data, RATE)
    for typed in (memoryview(values.tobytes()).cast("h"), array.array("h", values)):
        np.testing.assert_array_equal(from_array(typed, RATE).samples, values / 32768)
