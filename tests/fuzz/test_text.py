"""A quick part of the fuzzing, and round trips of the text formats."""

import json
import subprocess
import sys

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from hmmasr.corpus.clip import Clip
from hmmasr.corpus.mlf import format_mlf, parse_mlf
from hmmasr.corpus.read import read_corpus
from hmmasr.corpus.write import format_manifest
from hmmasr.language.arpa import format_arpa, read_arpa
from hmmasr.language.estimate import Estimation, estimate
from hmmasr.scoring.formats import FORMATS, format_hypotheses
from hmmasr.scoring.hypothesis import Hypothesis
from hmmasr.scoring.transcripts import TranscriptFile, read_transcripts
from hmmasr.textfile import read_lines
from tests.manual import ROOT

pytestmark = pytest.mark.filterwarnings("ignore::hmmasr.errors.HmmasrWarning")

AWKWARD = ("007", "1.5", ".", "///", "a.lab", "'em", "NA", "#", ";;", "id", "text", "\\end\\", "-1", "\\303")
WORDS = st.text("ab7é是\"'\\.,;|#%*-_", min_size=1, max_size=4) | st.sampled_from(AWKWARD)
TEXTS = st.lists(WORDS, min_size=1, max_size=4).map(" ".join)


@pytest.fixture
def saved(tmp_path):
    def save(lines):
        (tmp_path / "file").write_text("\n".join(lines) + "\n", "utf-8")
        return tmp_path / "file"

    return save


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux to cap the memory")
def test_damaged_files_give_a_result_or_our_own_error():
    command = [sys.executable, "-m", "tests.fuzz.text", "--cases", "20"]
    result = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, errors="replace", timeout=600)
    assert result.returncode == 0, result.stdout + result.stderr
    assert all(tally["read"] and tally["refused"] for tally in json.loads(result.stdout).values())


@given(st.lists(st.lists(WORDS, min_size=1, max_size=5), min_size=1, max_size=5), st.integers(1, 4))
def test_language_models_come_back(saved, sentences, order):
    model = estimate(sentences, Estimation(order))
    found = read_arpa(saved([format_arpa(model)]))
    assert format_arpa(found) == format_arpa(model).replace("\t0.000000\n", "\n").replace("\t-0.000000\n", "\n")
    assert found.probabilities == pytest.approx(model.probabilities, abs=1e-6)
    assert [found.sentence_log10(words[::-1]) for words in sentences] == pytest.approx(
        [model.sentence_log10(words[::-1]) for words in sentences], abs=1e-4
    )


@given(st.lists(TEXTS | st.just(""), min_size=1, max_size=4))
def test_master_label_files_come_back(saved, texts):
    path = saved(format_mlf((f"u{number}", text) for number, text in enumerate(texts)))
    master = parse_mlf(read_lines(path, "labels"), path)
    assert [master.find(f"a/u{number}.mfc") for number in range(len(texts))] == texts
    assert [one.text for one in read_transcripts(path)] == texts


@pytest.mark.parametrize("format", FORMATS)
@given(st.lists(TEXTS, min_size=1, max_size=4))
def test_hypotheses_come_back_in_every_format(saved, format, texts):
    assume(format != "trn" or not any(text.startswith(";;") for text in texts))  # that begins a comment, as in sclite
    written = [Hypothesis(f"take {number}.wav", text, 0.5) for number, text in enumerate(texts)]
    named = format if format == "kaldi" else None  # it has no marks, so its words can imitate any other format
    path, ids = saved(format_hypotheses(written, format)), [one.id for one in written]
    found = TranscriptFile.open(path, "hypotheses", named, ids).hypotheses()
    assert [(one.id, one.text) for one in found] == [(one.id, one.text) for one in written]


@given(
    st.dictionaries(TEXTS, st.tuples(TEXTS, TEXTS, st.integers(0, 10**6), st.none() | st.integers(0, 7)), min_size=1),
)
def test_manifests_come_back(saved, tmp_path, rows):
    (audio := tmp_path.resolve() / "a b.wav").touch()
    clips = [
        Clip(id, str(audio), text, speaker, start / 997, start + 1, channel=channel)
        for id, (text, speaker, start, channel) in rows.items()
    ]
    assert read_corpus(saved([format_manifest(clips, tmp_path)])) == clips
