import csv
import json

import numpy as np
import pytest
import soundfile

from hmmasr.scoring.references import read_references

HYP = "id\ttext\tconfidence\nyes/b_1.wav\tNO\t0.4\nno/a_1.wav\tNO\t0.9\nstray\tno\t1\n"


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for number, name in enumerate(("no/a_1.wav", "yes/a_1.wav", "yes/b_1.wav")):
        (tmp_path / "corpus" / name).parent.mkdir(parents=True, exist_ok=True)
        tone = np.sin(np.arange(4000) * (0.2 + number / 10)) * np.hanning(4000) / 2
        soundfile.write(tmp_path / "corpus" / name, tone, 8000)
    (tmp_path / "hyp").write_text(HYP)
    (tmp_path / "moved.tsv").write_text("path\ttext\nno/a_1.wav\tno\nyes/a_1.wav\tyes\nyes/b_1.wav\tYes\n")
    (tmp_path / "ref.trn").write_text("no (no/a_1.wav)\nyes (yes/a_1.wav)\nyes (yes/b_1.wav)\n")


@pytest.mark.parametrize("ref", ["corpus", "moved.tsv", "ref.trn", "feats"])
def test_every_kind_of_reference_scores_alike(run, ref):
    if ref == "feats":
        run("extract", "corpus", "-o", "feats", "--augment", 1)
    result = run("score", ref, "-", "--json", input=HYP.encode("utf-16"))
    figures = json.loads(result.stdout)
    assert [figures[key] for key in ("utterances", "words", "substitutions", "deletions", "insertions")] == [
        3,
        3,
        1,
        1,
        0,
    ]
    assert (figures["accuracy"], figures["wer"]) == pytest.approx((100 / 3, 200 / 3))
    assert (figures["missing"], figures["extra"]) == (["yes/a_1.wav"], ["stray"])
    assert result.stderr.count("Warning") == 2
    assert all(clip.audio().rate == 8000 for clip in read_references(ref) if ref in ("corpus", "feats"))


def test_the_text_report(run):
    lines = [
        " ".join(line.split()) for line in run("score", "corpus", "hyp", "--pattern", "{speaker}_*").stdout.split("\n")
    ]
    assert lines[0] == "Accuracy 33.33% 1 of 3 utterances; 95% interval 6.15 to 79.23"
    assert {"yes 2 0 0.00% 1 1 0", "a 2 1 50.00% 50.00%", "yes -> no 1"} <= set(lines)


def test_two_files_are_compared(run):
    assert "accuracy is not significant at 5% (p = 0.5)" in run("score", "corpus", "hyp", "ref.trn").stdout
    figures = json.loads(run("score", "corpus", "hyp", "ref.trn", "--json").stdout)
    assert (figures["second"]["accuracy"], figures["comparison"]["only_second_correct"]) == (100, 2)


def test_formulas_stay_text_in_the_csv(run, tmp_path):
    (tmp_path / "odd").write_text("id\ttext\tspeaker\n@a\t=1+1\t-é\nb\tx;+2\t\n", encoding="utf-8")
    run("score", "odd", "odd", "--csv", "out.csv")
    with open("out.csv", encoding="utf-8-sig", newline="") as file:
        _, first, second = csv.reader(file)
    assert first == ["'@a", "'-é", "'=1+1", "'=1+1", "", "right", "0", "0", "0"]
    assert second[2] == "x;'+2"


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["corpus", "-"], 1, "standard input against corpus: no hypothesis has the id"),
        (["corpus", "absent"], 1, "absent: cannot read"),
        (["hyp", "corpus"], 1, "Try: hmmasr score corpus hyp"),
        (["corpus/no", "hyp"], 1, "their words are unknown"),
        (["corpus", "hyp", "--csv", "hyp"], 2, "would be overwritten"),
        (["-", "-"], 2, "only once"),
    ],
)
def test_mistakes_are_explained(run, arguments, status, message):
    assert message in run("score", *arguments, status=status, input="other yes\n").stderr


def test_any_number_of_systems_in_one_table(run, tmp_path):
    for name, wrong in {"ref": 0, "a": 0, "b": 6, "c": 14}.items():
        (tmp_path / name).write_text("".join(f"u{n} {'no' if n < wrong else 'yes'}\n" for n in range(20)))
    lines = [" ".join(line.split()) for line in run("score", "ref", "a", "b", "c").stdout.splitlines()]
    assert lines[1:4] == [
        "1. a 100.00% 83.89 to 100.00 0.00% 0 0 0 2, 3 2, 3",
        "2. b 70.00% 48.10 to 85.45 30.00% 6 0 0 3 3",
        "3. c 30.00% 14.55 to 51.90 70.00% 14 0 0 - -",
    ]
    figures = json.loads(run("score", "ref", "a", "b", "c", "--json", "--csv", "out.csv").stdout)
    assert [system["accuracy"] for system in figures["systems"]] == [100, 70, 30]
    # McNemar's p for n clips that all favour one system is 2 / 2^n; Holm multiplies the least by 3 and the next by 2.
    p_values = {(one["first"], one["second"]): one["p_value"] for one in figures["comparisons"]}
    assert p_values == pytest.approx({(0, 1): 2 / 2**6, (0, 2): 3 * 2 / 2**14, (1, 2): 2 * 2 / 2**8})
    assert "hypothesis_3" in (tmp_path / "out.csv").read_text("utf-8")
    assert "No difference is significant" in run("score", "ref", "b", "b", "b").stdout
