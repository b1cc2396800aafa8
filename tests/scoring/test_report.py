import random
import re
import shutil
import subprocess
from itertools import product

import jiwer
import pytest
from pytest import approx
from scipy.stats import binomtest

from hmmasr.corpus.clip import Clip
from hmmasr.errors import HmmasrError, HmmasrWarning
from hmmasr.scoring.comparison import compare
from hmmasr.scoring.formats import format_hypotheses
from hmmasr.scoring.hypothesis import Hypothesis
from hmmasr.scoring.matching import match_ids
from hmmasr.scoring.report import score, tally
from hmmasr.scoring.statistics import paired_p_value, wilson_interval


def scored(pairs, **options):
    references = [Clip(f"s_{n} (x).wav", "", said, "ab"[n % 2]) for n, (said, _) in enumerate(pairs)]
    hypotheses = [Hypothesis(r.id, heard) for r, (_, heard) in zip(references, pairs, strict=True) if heard is not None]
    return score(references, reversed(hypotheses), **options)


def edits(counts):
    return counts.substitutions, counts.deletions, counts.insertions


@pytest.fixture(scope="module")
def random_pairs():
    generator = random.Random(0)

    def sentence(words, least):
        return " ".join(generator.choices(words, k=generator.randint(least, 12)))

    return [(sentence(words, 1), sentence(words, 0)) for words in ["ab", "abc", "abcde", "abcdefé"] * 500]


def test_errors_equal_jiwers(random_pairs):
    report = scored(random_pairs)
    for result, pair in zip(report.results, random_pairs, strict=True):
        assert result.errors == sum(edits(jiwer.process_words(*pair)))
    assert report.total.wer == approx(100 * jiwer.wer(*map(list, zip(*random_pairs, strict=True))))


def test_counts_equal_sclites_on_our_trn_files(random_pairs, tmp_path):
    program = ["sclite"] if shutil.which("sclite") else ["sctk", "sclite"]
    if not shutil.which(program[0]):
        pytest.skip("needs sclite (the sctk package)")
    fewest, weighted = scored(random_pairs), scored(random_pairs, sclite=True)
    for name in ("reference", "hypothesis"):
        lines = format_hypotheses([Hypothesis(r.reference.id, getattr(r, name).text) for r in fewest.results], "trn")
        (tmp_path / name).write_text("\n".join(lines) + "\n", encoding="utf-8")
    arguments = [
        "-r",
        "reference",
        "trn",
        "-h",
        "hypothesis",
        "trn",
        "-i",
        "spu_id",
        "-e",
        "utf-8",
        "-o",
        "pra",
        "stdout",
    ]
    printed = subprocess.run(
        program + arguments, cwd=tmp_path, capture_output=True, check=True, encoding="utf-8"
    ).stdout
    found = re.findall(r"id: \(s_(\d+)%20.*\nScores: \(#C #S #D #I\) \d+ (\d+) (\d+) (\d+)", printed)
    theirs = [row[1:] for row in sorted(tuple(map(int, row)) for row in found)]
    assert [edits(tally([result])) for result in weighted.results] == theirs
    differing = [(r, counts) for r, counts in zip(fewest.results, theirs, strict=True) if edits(tally([r])) != counts]
    assert differing
    assert all(result.errors < sum(counts) for result, counts in differing)


def test_the_documented_case_where_sclite_counts_more():
    pair = [("a b x y z", "p q r a b")]
    assert (edits(scored(pair).total), edits(scored(pair, sclite=True).total)) == ((5, 0, 0), (0, 3, 3))


def test_figures_worked_by_hand():
    pairs = [("Go left", "go LEFT"), ("Go left", "go right now"), ("stop", None), ("", ""), ("", None), ("", "stop")]
    figures = scored(pairs).to_json()
    assert [figures[key] for key in ("utterances", "correct", "words", "wer")] == [6, 2, 5, 80]
    assert [figures[key] for key in ("substitutions", "deletions", "insertions")] == [1, 1, 2]
    assert figures["missing"] == ["s_2 (x).wav", "s_4 (x).wav"]
    assert [figures["by_word"][word]["accuracy"] for word in ("Go", "left", "stop", "right")] == [100, 50, 0, None]
    assert [(one["correct"], one["words"]) for one in figures["by_speaker"].values()] == [(1, 3), (1, 2)]
    assert {"reference": "stop", "hypothesis": None, "count": 1} in figures["confusions"]
    assert scored(pairs, case_sensitive=True).total.correct == 1


def test_false_accepts_and_rejects():
    pairs = [("<unk>", "<unk>"), ("<UNK>", "<unk>"), ("<unk>", "yes"), ("<unk>", ""), ("no", "<unk>"), ("no", "no")]
    figures = scored(pairs).to_json()
    assert [figures[key] for key in ("correct", "false_accept_rate", "false_reject_rate")] == [3, 25, 50]


def test_accents_match_however_they_are_composed():
    report = score([Clip("atra\u0301s/1", "", "atra\u0301s")], [Hypothesis("atrás/1", "ATRÁS"), Hypothesis("x", "")])
    assert (report.total.accuracy, report.extra) == (100, ["x"])


@pytest.mark.parametrize("form", ["test/{}.wav", "C:\\data\\{}.wav", "{}", "{}.flac", "../{}.wav"])
def test_ids_match_without_folders_and_extensions(form):
    short, long = ["yes/1.wav", "no/1.wav"], [form.format("yes/1"), form.format("no/1")]
    with pytest.warns(HmmasrWarning, match="matched without"):
        assert match_ids(short, long) == dict(zip(short, long, strict=True))
        assert match_ids(long, short) == dict(zip(long, short, strict=True))


@pytest.mark.parametrize(
    ("hypotheses", "message"), [(["1.wav"], "could be any of no/1.wav, yes/1.wav"), (["up/1.wav"], "no hypothesis has")]
)
def test_ids_are_never_guessed(hypotheses, message):
    with pytest.raises(HmmasrError, match=message):
        match_ids(["yes/1.wav", "no/1.wav"], hypotheses)


@pytest.mark.parametrize(("right", "total"), [(0, 1), (7, 10), (297, 300), (300, 300)])
def test_the_interval_equals_scipys(right, total):
    expected = binomtest(right, total).proportion_ci(method="wilson")
    assert wilson_interval(right, total) == approx((100 * expected.low, 100 * expected.high))


@pytest.mark.parametrize("differences", [[], [0, 0], [1, -1], [3, 1, 1, -2, 0, 2, 5, -1, 4], [-2] * 7])
def test_the_paired_test_equals_trying_every_sign(differences):
    sums = [abs(sum(signed)) for signed in product(*[(d, -d) for d in differences])]
    assert paired_p_value(differences) == approx(sum(s >= abs(sum(differences)) for s in sums) / len(sums))


def test_the_paired_test_holds_for_thousands():
    assert paired_p_value([1] * 2600 + [-1] * 2400) == approx(binomtest(2600, 5000).pvalue)


def test_comparing_two_systems():
    first, second = scored([("a", "a")] * 9 + [("a", "b")]), scored([("a", "b")] * 8 + [("a", "a")] * 2)
    comparison = compare(first, second)
    assert (comparison.only_first_correct, comparison.only_second_correct) == (8, 1)
    assert (comparison.p_value, comparison.wer_p_value) == approx([20 / 512] * 2)
