import numpy as np
import pytest
import soundfile

from hmmasr.corpus.clip import Clip
from hmmasr.corpus.read import read_corpus
from hmmasr.corpus.write import format_manifest
from hmmasr.errors import ClipError, HmmasrError, HmmasrWarning


@pytest.fixture
def kaldi(files):
    folder = files("audio/my clip.wav") / "data/train"
    folder.mkdir(parents=True)

    def write(scp="r audio/my clip.wav\n", **others):
        for name, text in {"wav.scp": scp, **others}.items():
            (folder / name).write_text(text, "utf-8")
        return folder

    return write


def test_whole_recordings(kaldi, tmp_path):
    expected = [Clip("r", str(tmp_path / "audio/my clip.wav"), "lights on", "ann")]
    folder = kaldi(text="r\tlights  on\r\n", utt2spk="r ann\n")
    assert read_corpus(folder) == read_corpus(folder / "wav.scp") == expected


def test_segments_and_ids_that_do_not_match_up(kaldi):
    folder = kaldi(segments="a r 0 0.25\nb r 0.5 -1\nc other 0 1\nd r 0 1\n", text="a go\nb no\nc go\ne go\n")
    a, b, c, d, e = read_corpus(folder)
    assert [len(clip.audio().samples) for clip in (a, b)] == [2000, 4000]
    assert "segments, line 3: no audio" in c.problem and "d has no text" in d.problem and "text, line 4" in e.problem


def test_a_missing_speaker_is_named(kaldi):
    with pytest.warns(HmmasrWarning, match="no speaker is given for r"):
        read_corpus(kaldi(text="r go\n", utt2spk=""))


def test_a_command_is_never_run(kaldi, tmp_path):
    with pytest.raises(HmmasrError, match=r"wav\.scp, line 1: .* is a command"):
        read_corpus(kaldi(f"r touch {tmp_path / 'ran'} |\n"), labelled=False)
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    ("contents", "message"),
    [
        ({"text": "a go\n", "segments": ""}, "lists no segments"),
        ({}, "'text' is missing"),
        ({"text": "r go\nr no\n"}, "text, line 2: the id 'r' was already used on line 1"),
        ({"text": "a go\n", "segments": "a r 0\n"}, "segments, line 1: expected"),
    ],
)
def test_refusals(kaldi, contents, message):
    with pytest.raises(HmmasrError, match=message):
        read_corpus(kaldi(**contents))


def test_the_fifth_column_is_the_channel_and_survives_a_manifest(kaldi, tmp_path):
    stereo = np.random.default_rng(0).uniform(-0.5, 0.5, (8000, 2))
    soundfile.write(tmp_path / "two.wav", stereo, 8000, "FLOAT")
    folder = kaldi("r two.wav\n", segments="a r 0 0.5 0\nb r 0 0.5 1\nc r 0 0.5 2\n", text="a go\nb no\nc go\n")
    left, right, absent = clips = read_corpus(folder)
    np.testing.assert_allclose([left.audio().samples, right.audio().samples], stereo[:4000].T, atol=1e-6)
    with pytest.raises(ClipError, match="channel"):
        absent.audio()
    (tmp_path / "list.tsv").write_text(format_manifest(clips, tmp_path))
    assert read_corpus(tmp_path / "list.tsv") == clips


def test_a_path_that_fits_two_files_is_pointed_out(kaldi, files):
    files("data/train/audio/my clip.wav")
    with pytest.warns(HmmasrWarning, match="is taken to be .*train"):
        read_corpus(kaldi(text="r go\n"))


def test_paths_may_start_beside_the_data_directory(files):
    root = files("wave/a.wav")
    (root / "test").mkdir()
    (root / "test/wav.scp").write_text("a wave/a.wav\n")
    assert [clip.path for clip in read_corpus(root / "test", labelled=False)] == [str(root.resolve() / "wave/a.wav")]
