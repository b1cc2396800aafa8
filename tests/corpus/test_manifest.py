import re

import pytest

from hmmasr.corpus.clip import Clip
from hmmasr.corpus.read import read_corpus
from hmmasr.corpus.write import format_manifest
from hmmasr.errors import ClipError, HmmasrError, HmmasrWarning


@pytest.fixture
def manifest(files):
    root = files("x/a.wav", "x/b.wav", "x/si\u0301.wav", "x/go_ann.wav")

    def write(text, name="list.csv"):
        (root / name).parent.mkdir(exist_ok=True)
        (root / name).write_text(text, "utf-8")
        return root / name

    return write


def test_columns_and_ids(manifest, tmp_path):
    path = manifest("Path;Text;Speaker;ID;Start;End\nx\\b.wav;NA;007;;;\nx/a.wav;a  b;;../up;0,25;0:00.5\n")
    clips = read_corpus(path)
    assert clips == [
        Clip("x/b.wav", str(tmp_path / "x/b.wav"), "NA", "007"),
        Clip("../up", str(tmp_path / "x/a.wav"), "a b", "", 0.25, 0.5),
    ]
    assert len(clips[1].audio().samples) == 2000
    assert read_corpus(manifest(format_manifest(clips, tmp_path / "out"), "out/list.tsv")) == clips


def test_paths_as_windows_and_macos_would_find_them(manifest):
    clips = read_corpus(manifest("path,text\nX/A.WAV,_unknown_\npath,text\nx/sí.wav,<UNK>\n"))
    assert [(clip.text, len(clip.audio().samples)) for clip in clips] == [("<unk>", 8000)] * 2


def test_labels_are_optional_or_come_from_a_pattern(manifest):
    path = manifest("path\nx/go_ann.wav\n")
    assert read_corpus(path, labelled=False)[0].audio().rate == 8000
    assert [(clip.text, clip.speaker) for clip in read_corpus(path, "{text}_{speaker}")] == [("go", "ann")]


def test_a_bad_row_is_named_and_the_others_go_on(manifest):
    good, *bad = read_corpus(manifest("path,text\nx/a.wav,go\n\nx/gone.wav,go\nx/b.wav,\n,go\n"))
    assert good.audio().rate == 8000
    for clip, cause in zip(bad, ["4: there is no file", "5: x/b.wav has no text", "6: no audio file"], strict=True):
        with pytest.raises(ClipError, match=f"list.csv, line {cause}"):
            clip.audio()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("path,text\n", "lists no clips"),
        ("path,label\nx/a.wav,go\n", "no text column, only path, label"),
        ("path,text\nx/a.wav,\n", "no clip has a text"),
        ("path,text\nx/a.wav,go\nx/a.wav,no\n", "line 3: the id 'x/a.wav' was already used on line 2"),
        ("path,text\ny/a.wav,go\n", "none of the audio files .* moved"),
        ("path,text\nx/a,go\n", "lack their extension"),
        ("path,text,start\nx/a.wav,go,nan\n", "line 2: 'nan' is not a time"),
        ("path,text,start,end\nx/a.wav,go,2,1\n", "line 2: the end, 1, is not after"),
    ],
)
def test_refusals(manifest, text, message):
    with pytest.raises(HmmasrError, match=message):
        read_corpus(manifest(text))


def test_a_moved_manifest_is_recognized_and_still_gives_its_labels(manifest):
    path = manifest("path,text\nx/a.wav,go\n", "lists/list.csv")
    with pytest.raises(HmmasrError, match="Move the list there"):
        read_corpus(path)
    assert read_corpus(path, check_files=False)[0].text == "go"


@pytest.mark.parametrize("other", ["one.", "ｏｎｅ", "o\u00adne", "«One»"])
def test_labels_that_look_alike_are_pointed_out(files, other):
    path = files("a.wav", "b.wav") / "list.csv"
    path.write_text(f"path,text\na.wav,one\nb.wav,{other}\n", "utf-8")
    with pytest.warns(HmmasrWarning, match="differ only in punctuation"):
        assert [clip.text for clip in read_corpus(path)] == ["one", other]


@pytest.mark.parametrize("column", ["channel", "offset", "start (s)", "end_ms", "start,stop", "start,duration"])
def test_a_column_that_may_pick_a_part_is_not_ignored_in_silence(files, column):
    path = files("a.wav") / "list.csv"
    path.write_text(f"path,text,{column}\na.wav,one,1\n")
    with pytest.warns(HmmasrWarning, match=re.escape(f"'{column.split(',')[-1]}' is not used")):
        read_corpus(path)


@pytest.mark.parametrize("other", ["ANN", "ann.", "ａｎｎ"])
def test_a_speaker_with_two_spellings_is_pointed_out(manifest, other):
    with pytest.warns(HmmasrWarning, match="count as different speakers"):
        read_corpus(manifest(f"path,text,speaker\nx/a.wav,go,ann\nx/b.wav,go,{other}\n"))
