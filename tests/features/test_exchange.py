import pickle
import struct
from pathlib import Path

import kaldiio
import numpy as np
import pytest
import soundfile

from hmmasr.features.external import External
from hmmasr.features.folder import Entry, FeatureFolder, write_features
from hmmasr.features.settings import choose
from hmmasr.features.spectral import Mfcc

ENTRIES = [
    Entry("yes/take 1.wav", text="lights on", speaker="Ann Lee"),
    Entry("yes/take_1.wav", text="atrás", speaker="Ann Lee"),
    Entry("../../up.wav", text="007", speaker="Ann"),
    Entry("yes/TAKE_1.flac", text='say "." \\', speaker="Ann Lee", copy_of="yes/take_1.wav"),
    Entry("atrás" * 80),
]
MATRIX = np.arange(12, dtype=np.float32).reshape(3, 4)


def make(path, front_end=None):
    front_end, random = front_end or Mfcc(), np.random.default_rng(0)
    clips = [(entry, random.normal(size=(n + 1, front_end.dimensions))) for n, entry in enumerate(ENTRIES)]
    write_features(path, front_end, clips, {})
    return path


def contents(path):
    folder = FeatureFolder.open(path)
    return {
        entry.id: (entry.text, entry.speaker, entry.copy_of, folder.load(entry).tolist()) for entry in folder.entries
    }


def write_htk(path, frames=MATRIX, kind=9, period=100000, order=">"):
    path.parent.mkdir(exist_ok=True, parents=True)
    header = struct.pack(order + "iiHH", len(frames), period, 4 * frames.shape[1], kind)
    path.write_bytes(header + frames.astype(order + "f4").tobytes())
    return path


@pytest.fixture
def imported(run, tmp_path):
    def invoke(source, *options, status=0):
        run("import-features", source, "-o", tmp_path / "imported", *options, status=status)
        return contents(tmp_path / "imported")

    return invoke


@pytest.mark.parametrize("front_end", [Mfcc(), choose("fbank", step_ms=20), choose("lpc", differences=1)])
@pytest.mark.parametrize(
    ("format", "source"), [("htk", ""), ("htk", "files.scp"), ("kaldi", ""), ("kaldi", "feats.ark")]
)
def test_a_round_trip_keeps_ids_labels_and_values(run, imported, tmp_path, front_end, format, source):
    feats = make(tmp_path / "feats", front_end)
    run("export-features", feats, "-o", tmp_path / "out here", "--format", format)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["feats", "out here"]
    moved = (tmp_path / "out here").rename(tmp_path / "moved")
    assert imported(moved / source) == contents(feats)
    external = External(front_end.dimensions, front_end.step_ms)
    assert FeatureFolder.open(tmp_path / "imported").front_end == external
    imported(moved / source, "--like", feats)
    assert FeatureFolder.open(tmp_path / "imported").front_end == front_end


def test_htk_files_are_big_endian_with_the_energy_last(run, tmp_path):
    frames = np.arange(39, dtype=np.float32)[None]
    write_features(tmp_path / "feats", Mfcc(), [(Entry("a.wav", text="go 2"), frames)], {})
    run("export-features", tmp_path / "feats", "-o", tmp_path / "out", "--format", "htk")
    data = (tmp_path / "out/a.htk").read_bytes()
    assert data[:12].hex(" ", -4) == "00000001 000186a0 009c0346"  # MFCC_E_D_A is 838
    assert list(struct.unpack(">39f", data[12:])) == [*range(1, 13), 0, *range(14, 26), 13, *range(27, 39), 26]
    assert (tmp_path / "out/words.mlf").read_text() == '#!MLF!#\n"*/a.lab"\ngo\n"2"\n.\n'


def test_a_kaldi_export_loads_in_kaldiio_and_is_sorted_by_clip_and_speaker(run, tmp_path):
    run("export-features", make(tmp_path / "feats"), "-o", tmp_path / "out", "--format", "kaldi")
    theirs = kaldiio.load_scp(str(tmp_path / "out/feats.scp"))
    assert sorted(m.tolist() for m in theirs.values()) == sorted(c[3] for c in contents(tmp_path / "feats").values())
    pairs = [line.split() for line in (tmp_path / "out/utt2spk").read_bytes().splitlines()]
    assert pairs == sorted(pairs) == sorted(pairs, key=lambda pair: pair[::-1])


def test_an_export_replaces_an_export_and_nothing_else(run, tmp_path):
    export = ("export-features", make(tmp_path / "feats"), "-o", tmp_path / "out", "--format")
    run(*export, "htk")
    run(*export, "kaldi")
    assert not list((tmp_path / "out").glob("*.htk"))
    (tmp_path / "out/notes.txt").write_text("mine")
    assert "notes.txt" in run(*export, "htk", status=1).stderr
    assert (tmp_path / "out/feats.ark").exists()


@pytest.mark.parametrize("order", "<>")
def test_compressed_htk_files_with_a_checksum(imported, tmp_path, order):
    high, low = MATRIX.max(axis=0), MATRIX.min(axis=0)
    a, b = 2 * 32767 / (high - low), (high + low) * 32767 / (high - low)
    header = struct.pack(order + "iiHH", 3 + 4, 100000, 8, 6 | 0o20000 | 0o400 | 0o2000 | 0o10000)  # MFCC_0_D_C_K
    body = np.array([a, b], order + "f4").tobytes() + np.rint(a * MATRIX - b).astype(order + "i2").tobytes()
    (tmp_path / "a.mfc").write_bytes(header + body + b"\0\0")
    np.testing.assert_allclose(imported(tmp_path / "a.mfc")["a.mfc"][3], MATRIX[:, [1, 0, 3, 2]], atol=1e-3)


def test_bad_htk_files_are_named_and_the_others_kept(run, tmp_path):
    folder = write_htk(tmp_path / "in/a.mfc").parent
    write_htk(folder / "nan.mfc", MATRIX * np.nan)
    write_htk(folder / "narrow.mfc", MATRIX[:, :2])
    write_htk(folder / "empty.mfc", MATRIX[:0])
    write_htk(folder / "slow.mfc", period=200000)
    write_htk(folder / "wave.mfc", kind=0)
    (folder / "cut.mfc").write_bytes((folder / "a.mfc").read_bytes()[:-3])
    (folder / "huge.mfc").write_bytes(struct.pack(">iiHH", 2**31 - 1, 1, 32764, 9))
    (folder / "._a.mfc").write_bytes(b"litter")
    stderr = run("import-features", folder, "-o", tmp_path / "feats", status=3).stderr
    named = [line.split()[1] for line in stderr.splitlines() if line.startswith("Unusable")]
    assert named == [f"{name}.mfc:" for name in ("cut", "empty", "huge", "nan", "narrow", "slow", "wave")]
    assert list(contents(tmp_path / "feats")) == ["a.mfc"]


def test_labels_from_a_master_label_file(imported, tmp_path):
    write_htk(tmp_path / "in/deep/a.mfc")
    mlf = "#!MLF!#\n\"*/a.lab\"\n0 100 atr\\303\\241s -5.5\n100 200 'no 1'\n///\nother\n.\n"
    (tmp_path / "all.mlf").write_text(mlf, encoding="utf-16")
    assert imported(tmp_path / "in", "--labels", tmp_path / "all.mlf")["deep/a.mfc"][0] == "atrás no 1"


def test_labels_from_a_corpus_never_cross_folders(imported, tmp_path):
    for name in ("yes/1", "no/1", "other/1"):
        write_htk(tmp_path / f"in/{name}.mfc")
    for word in ("yes", "no"):
        (tmp_path / "wav" / word).mkdir(parents=True)
        soundfile.write(tmp_path / f"wav/{word}/1.wav", np.zeros(800), 8000)
    texts = {id: clip[0] for id, clip in imported(tmp_path / "in", "--labels", tmp_path / "wav").items()}
    assert texts == {"yes/1.mfc": "yes", "no/1.mfc": "no", "other/1.mfc": ""}


@pytest.mark.parametrize("source", ["feats.scp", "raw.ark"])
@pytest.mark.parametrize("options", [{}, {"text": True}, *({"compression_method": method} for method in (2, 3, 5))])
def test_every_kind_of_kaldi_matrix(imported, tmp_path, source, options):
    matrices = {"a.1": MATRIX, "a.2": MATRIX[:1].astype(np.float64)}
    kaldiio.save_ark(str(tmp_path / "raw.ark"), matrices, scp=str(tmp_path / "feats.scp"), **options)
    (tmp_path / "text").write_text("a.2 off\na.1\tlights  on\n")
    (tmp_path / "utt2spk").write_text("a.1 ann\na.2 bo\n")
    clips = imported(tmp_path / source)
    assert [clip[:2] for clip in clips.values()] == [("lights on", "ann"), ("off", "bo")]
    for key, matrix in kaldiio.load_ark(str(tmp_path / "raw.ark")):
        np.testing.assert_allclose(clips[key][3], matrix)


def test_kaldi_ranges_include_their_ends(imported, tmp_path):
    (tmp_path / "raw.ark").write_text("a  [\n 0 1.5 2\n 3 4 5\n 6 7 8 ]\n")
    (tmp_path / "part.scp").write_text("a raw.ark:2[0:1,1:2]\n")
    assert imported(tmp_path / "part.scp")["a"][3] == [[1.5, 2], [4, 5]]


class Marks:
    def __reduce__(self):
        return Path("mark").touch, ()


@pytest.mark.parametrize(
    ("name", "data", "message"),
    [
        ("feats.scp", b"a touch mark |\n", "line 1: this is a command"),
        ("feats.scp", b"a missing.ark:2\n", "missing.ark is missing"),
        ("feats.scp", b"a\n", "line 1: expected a name and a place"),
        ("a.ark", b"a PKL" + pickle.dumps(Marks()), "not a Kaldi matrix"),
        ("a.ark", b"a \0BFM \4\xff\xff\xff\x7f\4\xff\xff\xff\x0f", "cut short"),
        ("a.ark", b"a [ 1 ]\nb [ 1 2\n 3 ]\n", "damaged"),
        ("a.ark", b"a [ 1 ]\na [ 2 ]\n", "twice"),
        ("a.ark", b"", "empty"),
    ],
    ids=range(8),
)
def test_bad_kaldi_input_is_refused_and_never_run(run, tmp_path, monkeypatch, name, data, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / name).write_bytes(data)
    assert message in run("import-features", name, "-o", "feats", status=1).stderr
    assert [path.name for path in tmp_path.iterdir()] == [name]


def test_an_earlier_import_inside_the_source_is_not_read(imported, tmp_path):
    write_htk(tmp_path / "a.mfc")
    assert list(imported(tmp_path)) == list(imported(tmp_path)) == ["a.mfc"]


def test_wildcards_and_folders_in_a_master_label_file(imported, tmp_path):
    names = ("yes1", "yes2", "no/a", "b", "deep/c", "other")
    for name in names:
        write_htk(tmp_path / f"in/{name}.mfc")
    (tmp_path / "labs/deep").mkdir(parents=True)
    (tmp_path / "labs/b.lab").write_text("0 10 bee\n")
    (tmp_path / "labs/deep/c.lab").write_text("sea\n")
    (tmp_path / "all.mlf").write_text(
        '#!MLF!#\n"*/yes2.lab"\nsí\n.\n"*/yes*.lab"\nyes\n.\n"*/no/?.lab"\nno\n.\n"*" -> "labs"\n"*" => "labs"\n',
        "utf-8",
    )
    clips = imported(tmp_path / "in", "--labels", tmp_path / "all.mlf")
    assert [clips[f"{name}.mfc"][0] for name in names] == ["yes", "sí", "no", "bee", "sea", ""]


def test_an_htk_script_names_parts_of_files(imported, tmp_path):
    for name in ("b.mfc", "x=y.mfc"):
        write_htk(tmp_path / name)
    (tmp_path / "a.lab").write_text("")
    (tmp_path / "words.mlf").write_text('#!MLF!#\n"*/a.lab"\nyes\n.\n')
    (tmp_path / "list.scp").write_text("a.mfc=b.mfc[0,1]\nb.mfc[2,2]\nc.mfc=b.mfc\nx=y.mfc\nd.mfc=b.mfc[1,3]\n")
    clips = imported(tmp_path / "list.scp", status=3)
    assert {id: (clip[0], clip[3]) for id, clip in clips.items()} == {
        "a.mfc": ("yes", MATRIX[:2].tolist()),
        "b.mfc": ("", MATRIX[2:].tolist()),
        "c.mfc": ("", MATRIX.tolist()),
        "x=y.mfc": ("", MATRIX.tolist()),
    }


def test_a_label_file_beside_the_features(imported, tmp_path):
    write_htk(tmp_path / "in/a.mfc").with_suffix(".lab").write_text("0 10 lights\n10 20 on\n")
    assert imported(tmp_path / "in")["a.mfc"][0] == "lights on"
