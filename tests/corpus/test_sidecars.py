import pytest

from hmmasr.corpus.read import read_corpus
from hmmasr.errors import HmmasrError, HmmasrWarning
from tests.commands import table

pytestmark = pytest.mark.filterwarnings("error::hmmasr.errors.HmmasrWarning")


@pytest.fixture
def corpus(files):
    """A clip beside each of these text files."""

    def make(texts, encoding="utf-8"):
        root = files(*(name.split(".")[0] + ".wav" for name in texts))
        for name, text in texts.items():
            (root / name).write_text(text, encoding)
        return root

    return make


def labels(*arguments):
    return [(clip.text, clip.speaker) for clip in read_corpus(*arguments)]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_the_text_is_in_the_file_and_the_folder_is_the_speaker(corpus, encoding):
    root = corpus({"ann/1.lab": "lights  on\r\n", "bo/1.LAB": "1 2\n3", "bo/2.lab": "<UNK>"}, encoding)
    assert labels(root) == [("lights on", "ann"), ("1 2 3", "bo"), ("<unk>", "bo")]
    assert labels(root / "ann") == [("lights on", "")]
    assert labels(root, "{text}/*") == [("ann", ""), ("bo", ""), ("bo", "")]
    assert labels(root, "{speaker}.wav")[0] == ("lights on", "1")


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("1.txt", "lights on"),
        ("1.wav.txt", "lights on"),
        ("1.txt", "0 46797 lights on"),
        ("1.txt", "0.0\t0.2\tsil\n0.2\t0.9\tlights on"),
        ("1.txt", "0,1\t0,9\tlights on\n\\\t100,0\t2000,0"),
        ("1.lab", "separator ;\n#\n0.2 125 pau\n0.5 125 lights\n0.9 125 on"),
        ("1.lab", "0 100000 lights\n100000 900000 on\n///\n0 900000 nights"),
        ("1.lab", "0 100000 sil\n100000 900000 lights -3.5\n900000 1000000 on -2"),
    ],
)
def test_what_may_be_notes_or_phones_is_read_with_a_warning(corpus, name, text):
    with pytest.warns(HmmasrWarning, match="ann/1.wav says 'lights on', spoken by 'ann'.*--pattern"):
        assert labels(corpus({f"ann/{name}": text})) == [("lights on", "ann")]


def test_folders_of_words_stay_words(corpus, files):
    assert labels(corpus({"yes/1.txt": "Yes.", "no/1.lab": "no"})) == [("no", ""), ("yes", "")]
    corpus({"no/2.txt": "the dog barked"})
    with pytest.warns(HmmasrWarning, match="only 3 of 7 clips have a text file"):
        assert {text for text, _ in labels(files(*(f"yes/{n}.wav" for n in "abcd")))} == {"yes", "no"}


def test_a_missing_empty_or_binary_file_costs_only_its_clip(corpus, files):
    corpus({"a/1.lab": "go", "a/2.lab": "\n", "a/3.lab": "\1\2"})
    good, *bad = read_corpus(files("a/4.wav", "_unknown_/1.wav"))[1:]
    assert not good.problem
    assert all(cause in clip.problem for clip, cause in zip(bad, ["no words", "not text", "no .lab"], strict=True))
    (files() / "a/1.lab").write_text("")
    with pytest.raises(HmmasrError, match="No other text file"):
        read_corpus(files())


def test_thousands_of_old_files_get_one_warning(corpus):
    with pytest.warns(HmmasrWarning, match="Windows-1252.* 2 more files") as told:
        assert labels(corpus({f"ann/{n}.lab": "sí" for n in range(3)}, "cp1252")) == [("sí", "ann")] * 3
    assert len(told) == 1


def test_every_command_takes_such_a_corpus(run, small, tmp_path):
    for clip in small.train.glob("*/*.flac"):
        copy = tmp_path / "corpus" / clip.stem / f"{len(clip.parent.name)}{clip.parent.name[0]}.flac"
        copy.parent.mkdir(parents=True, exist_ok=True)
        copy.write_bytes(clip.read_bytes())
        copy.with_suffix(".lab").write_text(clip.parent.name)
    root, hyp = tmp_path / "corpus", tmp_path / "hyp.tsv"
    run("extract", root, "-o", tmp_path / "feats", "-j", 1)
    run("split", root, "-o", tmp_path / "lists")
    for listing in ("feats/index.tsv", "lists/train.tsv"):
        row = table((tmp_path / listing).read_text("utf-8"))[0]
        assert (row["text"], row["speaker"]) == ("derecha", row["id"].split("/")[0])
    run("recognize", small.gmm, root, "-o", hyp, "-j", 1)
    assert "12 of 12 utterances" in run("score", root, hyp).stdout
    run("align", small.gmm, root, "-o", tmp_path / "aligned", "-j", 1)
    assert any("derecha" in file.read_text("utf-8") for file in (tmp_path / "aligned").rglob("*.*"))
    assert "derecha" in run("inspect", root).stdout
    run("train-lm", root, "-o", tmp_path / "lm")
    assert "derecha" in (tmp_path / "lm").read_text("utf-8")


@pytest.mark.parametrize("name", ["1.TextGrid", "1.wav.trn", "1.normalized.txt", "1.trans.txt", "1.WRD"])
def test_transcripts_that_are_not_read_are_pointed_out(corpus, name):
    root = corpus({f"ann/{name}": "lights on"})
    with pytest.warns(HmmasrWarning, match=f"files such as {name} are not read"):
        assert labels(root) == [("ann", "")]
    assert labels(root, "{text}/*") == [("ann", "")]


@pytest.mark.parametrize(("text", "cause"), [("0 100000 go\non", "all lines times"), ("#!MLF!#\n", "master label")])
def test_times_and_marks_never_become_words(corpus, text, cause):
    assert cause in read_corpus(corpus({"a/1.lab": "go", "a/2.lab": text}))[1].problem
