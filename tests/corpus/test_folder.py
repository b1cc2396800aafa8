import os
import sys

import pytest

from hmmasr.corpus.read import is_audio, read_corpus
from hmmasr.errors import ClipError, HmmasrError, HmmasrWarning, UsageError

pytestmark = pytest.mark.filterwarnings("error::hmmasr.errors.HmmasrWarning")


def labels(*arguments, **options):
    return [(clip.id, clip.text) for clip in read_corpus(*arguments, **options)]


def test_words_ids_order_and_junk(files):
    root = files("yes/a.WAV", "007/a.wav", "lights on/deep/a.wav", "atra\u0301s/a", "_unknown_/cough/a.wav")
    files("yes/._a.wav", "__MACOSX/yes/a.wav", "_background_noise_/a.wav", ".git/a.wav")
    for junk in ("yes/.DS_Store", "yes/Thumbs.db", "README.md", "yes/notes.txt"):
        (root / junk).write_text("junk", "utf-16")
    assert labels(root) == [
        ("007/a.wav", "007"),
        ("_unknown_/cough/a.wav", "<unk>"),
        ("atrás/a", "atrás"),
        ("lights on/deep/a.wav", "lights on"),
        ("yes/a.WAV", "yes"),
    ]
    assert {len(clip.audio().samples) for clip in read_corpus(root)} == {8000}


@pytest.mark.skipif(sys.platform != "linux", reason="needs a file system that takes any bytes as a name")
def test_names_that_only_linux_keeps_apart(files):
    root = files("sí/a.wav", "si\u0301/b.wav", os.fsdecode(b"s\xed/c.wav"))
    (root / "sí/loop").symlink_to(root)
    assert labels(root) == [(f"sí/{name}.wav", "sí") for name in "abc"]
    with pytest.warns(HmmasrWarning, match="'Sí' and 'sí' differ only in case"):
        read_corpus(files("Sí/a.wav"))
    with pytest.raises(HmmasrError, match=r"two files are named sí/a\.wav"):
        read_corpus(files("si\u0301/a.wav"))


def test_a_doubtful_layout_is_named(files):
    root = files("train/yes/a.wav", "train/no/a.wav", "test/yes/a.wav")
    with pytest.warns(HmmasrWarning, match="taken to be test, train, but the clips lie deeper"):
        read_corpus(root)
    assert len(read_corpus(root, labelled=False)) == 3
    (root / "train/stop").mkdir()
    with pytest.warns(HmmasrWarning, match="no clips are in stop/"):
        read_corpus(root / "train")
    with pytest.raises(HmmasrError, match="no audio files"):
        read_corpus(root / "train/stop")


def test_a_clip_beside_the_word_folders_is_not_dropped_in_silence(files):
    loose, good = read_corpus(files("a.wav", "yes/a.wav"))
    with pytest.raises(ClipError, match="in no word's subfolder"):
        loose.audio()
    assert not good.problem


@pytest.mark.parametrize(
    ("name", "pattern"),
    [("go_ann_1.wav", "{text}_{speaker}_{take}"), ("go-1.wav", "{text}-{take}"), ("go.wav", "{text}")],
)
def test_a_flat_folder_gets_a_pattern_that_fits(files, name, pattern):
    root = files(name)
    with pytest.raises(HmmasrError) as error:
        read_corpus(root)
    assert f'--pattern "{pattern}"' in str(error.value)
    assert labels(root, pattern) == [(name, "go")]
    assert labels(root, labelled=False) == [(name, "")]


@pytest.mark.parametrize(
    ("name", "pattern"),
    [
        ("x/go_ann_1.flac", "{text}_{speaker}_{take}"),
        ("go_ann_1_2.wav", "{text}_{speaker}_*.wav"),
        ("ann/go/1.wav", "{speaker}\\{text}\\*"),
        ("go/ann_nohash_0.wav", "{text}/{speaker}_nohash_{take}"),
        ("go/ann (1).wav", "{speaker} ({take})"),
    ],
)
def test_patterns(files, name, pattern):
    assert [(clip.id, clip.text, clip.speaker) for clip in read_corpus(files(name), pattern)] == [(name, "go", "ann")]


def test_names_that_fit_a_pattern_twice_or_not_at_all(files):
    root = files("lights_on_ann_1.wav", "odd.wav")
    with pytest.warns(HmmasrWarning, match="more than one way"):
        good, odd = read_corpus(root, "{text}_{speaker}_{take}")
    assert (good.text, good.speaker) == ("lights_on", "ann") and "does not fit" in odd.problem
    with pytest.raises(HmmasrError, match="gives no file a text"):
        read_corpus(root, "{text}+{take}")
    for pattern in ("{word}_{take}", "{text}{take}", "{text}_{"):
        with pytest.raises(UsageError):
            read_corpus(root, pattern)


def test_audio_is_told_from_a_manifest(files):
    root = files("clip.dat", "folder.wav/a.wav")
    (root / "list").write_text("path\n", "utf-16")
    names = ["clip.dat", "missing.WAV", "list", "folder.wav", "missing.tsv"]
    assert [is_audio(root / name) for name in names] == [True, True, False, False, False]
    with pytest.raises(HmmasrError, match="one audio file, not a corpus"):
        read_corpus(root / "clip.dat")
