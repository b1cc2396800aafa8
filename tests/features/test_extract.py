import csv
import shutil

import numpy as np
import pytest
import soundfile

from hmmasr.errors import HmmasrError
from hmmasr.features import extract as extraction
from hmmasr.features.folder import Entry, FeatureFolder, write_features
from hmmasr.training.loop.shards import assign_folds
from tests.toys import FRONT_END, files, vowel

IDS = [f"{text}/{text}_{speaker}_0.wav" for text in ("ah", "ee") for speaker in ("ana", "bo")]


@pytest.fixture
def corpus(tmp_path):
    for number, id in enumerate(IDS):
        (tmp_path / "corpus" / id).parent.mkdir(parents=True, exist_ok=True)
        soundfile.write(tmp_path / "corpus" / id, vowel(8000, 0.3 + 0.05 * number, 100 + 30 * number), 8000)
    return tmp_path / "corpus"


@pytest.fixture
def extract(run, tmp_path):
    def extracted(source, *options, name="feats", status=0):
        run("extract", source, "-o", tmp_path / name, "--jobs", 1, *options, status=status)
        return FeatureFolder.open(tmp_path / name)

    return extracted


def crcs(folder):
    return [entry.crc for entry in folder.entries]


def test_numpy_and_a_table_reader_open_the_folder(extract, corpus):
    folder = extract(corpus)
    with open(folder.path / "index.tsv", newline="") as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    assert [(row["id"], row["text"]) for row in rows] == [(id, id[:2]) for id in IDS]
    for row in rows:
        frames = np.load(folder.path / row["file"])
        assert (frames.dtype, frames.shape) == (np.float32, (int(row["frames"]), folder.front_end.dimensions))


def test_every_form_of_corpus_gives_the_same_features(extract, corpus, tmp_path):
    expected = crcs(extract(corpus))
    flat, kaldi = tmp_path / "flat", tmp_path / "kaldi"
    flat.mkdir()
    kaldi.mkdir()
    for id in IDS:
        shutil.copy(corpus / id, flat)
    (corpus / "list.csv").write_text("path,text\n" + "".join(f"{id},{id[:2]}\n" for id in IDS))
    (kaldi / "wav.scp").write_text("".join(f"u{n} {corpus / id}\n" for n, id in enumerate(IDS)))
    (kaldi / "text").write_text("".join(f"u{n} {id[:2]}\n" for n, id in enumerate(IDS)))
    for number, form in enumerate([[corpus / "list.csv"], [kaldi], [flat, "--pattern", "{text}_{speaker}_{take}"]]):
        folder = extract(*form, name=f"feats{number}")
        assert crcs(folder) == expected
        assert [entry.text for entry in folder.entries] == ["ah", "ah", "ee", "ee"]
    assert [entry.speaker for entry in folder.entries] == ["ana", "bo"] * 2


def test_the_rate_is_one_that_every_clip_fills(extract, corpus):
    for id, rate in zip(IDS, (48000, 11025, 16000, 44100), strict=True):
        soundfile.write(corpus / id, np.column_stack([vowel(rate)] * 2), rate)
    folder = extract(corpus, "--no-endpoints")
    assert folder.front_end.rate == 11025
    assert len({entry.frames for entry in folder.entries}) == 1


def test_like_copies_every_setting(extract, corpus):
    first = extract(corpus, "--kind", "lpcc", "--rate", 12000, "--window", "hann", "--differences", 1, "--frame-ms", 30)
    second = extract(corpus, "--like", first.path, name="second")
    assert (second.front_end.kind, second.front_end.rate, len(second.front_end.streams)) == ("lpcc", 12000, 2)
    assert (second.front_end, crcs(second)) == (first.front_end, crcs(first))


@pytest.mark.parametrize(
    "options",
    ["--like x --kind lpc", "--preset kaldi --kind lpc", "--frame-ms 5", "--bands 8 --coefficients 13", "--rate 1"],
)
def test_senseless_options_are_refused(run, corpus, tmp_path, options):
    run("extract", corpus, "-o", tmp_path / "feats", *options.split(), status=2)
    assert not (tmp_path / "feats").exists()


def test_only_what_changed_is_analysed_again(extract, corpus, monkeypatch):
    before, redone, versions = extract(corpus), [], extraction.versions
    monkeypatch.setattr(extraction, "versions", lambda *given: redone.append(given[1]) or versions(*given))
    assert (crcs(extract(corpus)), redone) == (crcs(before), [])

    soundfile.write(corpus / IDS[1], vowel(8000, 0.35, 250), 8000)  # as long as the old one
    (before.path / before.entries[2].file).write_bytes(b"damaged")
    (corpus / IDS[0]).unlink()
    after = extract(corpus)
    assert redone == [str(corpus / id) for id in IDS[1:3]]
    assert crcs(after) == crcs(extract(corpus, name="fresh"))
    assert len(list(after.path.rglob("*.npy"))) == 3

    redone.clear()
    extract(corpus, "--window", "hann", "--pre-emphasis", 0.5)
    assert redone == [str(corpus / id) for id in IDS[1:]]


def test_unusable_clips_are_named_and_the_rest_go_on(run, extract, corpus, tmp_path):
    (corpus / IDS[0]).write_text("not audio")
    soundfile.write(corpus / IDS[3], vowel(8000)[1000:1020], 8000)
    stderr = run("extract", corpus, "-o", tmp_path / "feats", status=3).stderr
    assert "ah_ana_0.wav" in stderr
    assert "ee_bo_0.wav" in stderr
    folder = extract(corpus, "--skip-bad")
    assert ([entry.id for entry in folder.entries], [row.id for row in folder.rows]) == (IDS[1:3], IDS)


def test_normalising_by_speaker_pools_that_speakers_clips(extract, corpus):
    (corpus / "list.csv").write_text("path,text,speaker\n" + "".join(f"{id},w,{id.split('_')[1]}\n" for id in IDS))
    raw = extract(corpus / "list.csv", "--normalise", "none", name="raw")
    pooled = extract(corpus / "list.csv", "--normalise", "mean-variance", "--normalise-by", "speaker")
    for speaker in ("ana", "bo"):
        before, after = (np.concatenate([f.load(e) for e in f.entries if e.speaker == speaker]) for f in (raw, pooled))
        np.testing.assert_allclose(after, (before - before.mean(axis=0)) / before.std(axis=0), atol=1e-3)


def test_copies_depend_only_on_the_sound_and_the_seed(run, extract, corpus, tmp_path, monkeypatch):
    first = extract(corpus, "--augment", 2)
    assert [entry.copy_of for entry in first.entries] == [name for id in IDS for name in ("", id, id)]
    assert len(set(crcs(first))) == 12
    monkeypatch.setattr("hmmasr.features.folder.FILES_A_FOLDER", 2)
    (corpus / "list.csv").write_text("id,path,text\n" + "".join(f"n{n},{id},w\n" for n, id in enumerate(IDS[::-1])))
    assert sorted(crcs(extract(corpus / "list.csv", "--augment", 2, name="renamed"))) == sorted(crcs(first))
    assert set(crcs(extract(corpus, "--augment", 2, "--seed", 1))) & set(crcs(first)) == set(crcs(first)[::3])


def test_the_number_of_workers_changes_nothing(run, corpus, tmp_path, monkeypatch):
    monkeypatch.setattr(extraction, "chunks", lambda work, size: [work[:1], work[1:]])
    for jobs in (1, 2):
        run("extract", corpus, "-o", tmp_path / f"feats{jobs}", "--augment", 1, "--jobs", jobs)
    assert files(tmp_path / "feats1/clips") == files(tmp_path / "feats2/clips")
    assert (tmp_path / "feats1/index.tsv").read_text() == (tmp_path / "feats2/index.tsv").read_text()


def test_folds_hold_only_originals_whose_copies_follow_them():
    entries = [Entry(f"c{n}", text=f"w{n % 3}", speaker=f"s{n % 20}", crc=n) for n in range(200)]
    copies = [entry._replace(id=f"{entry.id}#1", copy_of=entry.id, crc=1000 + entry.crc) for entry in entries]
    assert assign_folds(entries, 0)
    assert assign_folds(copies[::-1] + entries[::-1], 0) == assign_folds(entries, 0)


@pytest.mark.parametrize(
    "text", ["NA", "007", 'say "hi"', "a\tb", "line\nbreak", "carriage\rreturn", "\ufeffatrás", "\udcff"]
)
def test_any_label_survives_the_index(tmp_path, text):
    write_features(tmp_path / "feats", FRONT_END, [(Entry(f"../{text}", text=text), np.ones((2, 4)))], {})
    (entry,) = FeatureFolder.open(tmp_path / "feats").entries
    assert (entry.id, entry.text) == (f"../{text}", text)
    assert [path.name for path in tmp_path.iterdir()] == ["feats"]


@pytest.mark.parametrize("damage", ["label", "row", "empty", "no index", "values", "shape", "no clip"])
def test_a_damaged_folder_is_refused(extract, corpus, damage):
    folder = extract(corpus)
    index, clip = folder.path / "index.tsv", folder.path / folder.entries[0].file
    {
        "label": lambda: index.write_text(index.read_text().replace("\tah\t", "\tee\t")),
        "row": lambda: index.write_text("".join(index.read_text().splitlines(keepends=True)[:-1])),
        "empty": lambda: index.write_text(""),
        "no index": index.unlink,
        "values": lambda: np.save(clip, np.load(clip) + 1),
        "shape": lambda: np.save(clip, np.load(clip)[1:]),
        "no clip": clip.unlink,
    }[damage]()
    with pytest.raises(HmmasrError, match="feats"):
        FeatureFolder.open(folder.path).load(folder.entries[0])
