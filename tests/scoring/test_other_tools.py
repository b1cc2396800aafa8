"""`score` on the files of sclite, HTK and jiwer."""

import json
import random
import re
import shutil
import subprocess
from pathlib import Path

import jiwer
import numpy as np
import pytest

from hmmasr.features.folder import Entry, write_features
from hmmasr.features.spectral import Mfcc
from hmmasr.scoring.pairing import read_pairs
from hmmasr.scoring.report import score, tally


@pytest.fixture
def scored(run, tmp_path, monkeypatch):
    """Score two texts. Gives the JSON figures, with the messages under "said"."""
    monkeypatch.chdir(tmp_path)

    def invoke(reference, hypothesis, *options, status=0):
        Path("ref").write_text(reference, encoding="utf-8")
        Path("hyp").write_text(hypothesis, encoding="utf-8")
        result = run("score", "ref", "hyp", "--json", *options, status=status)
        return {**json.loads(result.stdout or "{}"), "said": result.stderr}

    return invoke


def counts(figures):
    return tuple(figures[key] for key in ("words", "substitutions", "deletions", "insertions"))


def sclite(*arguments):
    """The numbers of correct, substituted, deleted and inserted words of each utterance, by sclite's id."""
    program = ["sclite"] if shutil.which("sclite") else ["sctk", "sclite"]
    if not shutil.which(program[0]):
        pytest.skip("needs sclite (the sctk package)")
    command = [*program, *arguments, "-e", "utf-8", "-o", "pra", "stdout"]
    printed = subprocess.run(command, capture_output=True, check=True, encoding="utf-8").stdout
    found = re.findall(r"id: \((.*)\)\n(?:.*\n){0,3}Scores: \(#C #S #D #I\) (\d+) (\d+) (\d+) (\d+)", printed)
    return {id: tuple(map(int, numbers)) for id, *numbers in found}


@pytest.mark.parametrize(
    ("reference", "hypothesis", "expected"),
    [
        ("open the door\nclose the window\n", "open the door\nclose a window\n", (6, 1, 0, 0)),
        ("yes\nno\n", "no\nyes\n", (2, 2, 0, 0)),
        ("go left\ngo right\nstop", "go left\n\nstop\n\n", (5, 0, 2, 0)),
        ("go left\nstop\n", "go left\n\n", (3, 0, 1, 0)),
        ("go left\n\nstop\n", "go left\num\nstop\n", (3, 0, 0, 1)),
        ("\ngo left\n\nstop\n", "# mine\ngo left\nstop\n\n\n", (3, 0, 0, 0)),
        ("1 2 3\n7 8 9\n", "1 2 3\n7 8 8\n", (6, 1, 0, 0)),
        ("Yes, please\nNo, thanks\n", "Yes, please\nNo, thanks\n", (4, 0, 0, 0)),
    ],
)
def test_lines_without_ids_are_paired_in_order(scored, reference, hypothesis, expected):
    figures = scored(reference, hypothesis)
    assert counts(figures) == expected and "paired in order" in figures["said"]
    assert not scored(reference, hypothesis, "--ref-format", "plain")["said"]


@pytest.mark.parametrize(
    ("first", "second", "doubt"),
    [("utt1", "utt2", False), ("ann\t", "bo\t", False), ("my a.wav\t", "my b.wav\t", False), ("1", "2", True)],
)
def test_ids_are_still_ids(scored, first, second, doubt):
    figures = scored(f"{first} go left\n{second} stop\n", f"{first} go right\n{second} stop\n")
    assert counts(figures) == (3, 1, 0, 0) and ("is taken for an id" in figures["said"]) == doubt


def test_ids_that_are_words_show_by_their_order_or_by_an_option(scored):
    reference = "ann go left\nbo stop\n"
    assert counts(scored(reference, "bo stop\nann go right\n")) == (3, 1, 0, 0)
    assert counts(scored(reference, "ann go right\nbo stop\n", "--ref-format", "kaldi")) == (3, 1, 0, 0)


def test_plain_lines_against_a_file_with_ids(scored):
    table, lines = "id,text\na,go left\nb,stop\n", "go right\nstop\n"
    assert "--hyp-format plain" in scored(table, lines, status=1)["said"]
    assert counts(scored(table, lines, "--hyp-format", "plain")) == (3, 1, 0, 0)
    assert counts(scored(lines, table, "--ref-format", "plain")) == (3, 1, 0, 0)


@pytest.mark.parametrize(
    ("reference", "hypothesis", "message"),
    [
        ("go left\nstop it\nyes\n", "go left\nno\n", "hyp has 2 lines of words and ref has 3"),
        ("a.wav,go left\nb.wav,stop\n", "a.wav,go left\n", "Start it with the line id,text"),
        ("start\tend\ttext\n0.5\t1.0\tyes\n", "yes\n", "no header with the columns id, text"),
        ("1\n00:00:01,000 --> 00:00:02,000\nyes\n", "yes\n", "this is subtitles"),
        ("[00:00.000 --> 00:02.000] yes\n", "yes\n", "this is subtitles"),
        ("SPEAKER a 1 0.00 1.00 <NA> <NA> ann <NA> <NA>\n", "yes\n", "speaker turns"),
        ('"*/a.lab"\nyes\n.\n', "a yes\n", "without its first line"),
        ("0.1\t0.5\tyes\n0.9\t1.2\tno\n", "yes\nno\n", "timed labels"),
        ("0 100000 yes\n100000 200000 no\n", "yes\nno\n", "timed labels"),
        ("go left\nstop\n", "u1 go left\nu2 stop\n", "--ref-format plain and --hyp-format kaldi"),
        ("a 1 ann 2.0 1.0 yes\n", "a 1 0.5 0.1 yes\n", "line 1: expected a file, a channel"),
        ("a 1 ann 0.0 1.0 { a / b }\n", "a 1 0.5 0.1 yes\n", "line 1: alternatives"),
        ('#!MLF!#\n"*/a.lab"\nyes\n"*/b.lab"\n', "a yes\n", "line 4: the entry before has no end"),
    ],
)
def test_what_cannot_be_paired_is_refused(scored, reference, hypothesis, message):
    assert message in scored(reference, hypothesis, status=1)["said"]


@pytest.mark.parametrize(
    ("reference", "hypothesis", "message"),
    [
        ("mp3 player on\nb52 bomber\n", "mp3 player off\nb52 bomber\n", "'mp3', is taken for an id"),
        ("call me (maybe)\nstop (now)\n", "call us (maybe)\nstop (now)\n", "'maybe', is taken for an id"),
        ("u1\tann\tgo\nu2\tbo\tstop\n", "u1 go\nu2 stop\n", "all that follows 'u1' is read as words"),
        ("go left\tu1\nstop\tu2\n", "go left\nstop\n", "all that follows 'go' is read as words"),
        ("u1 <s> go </s>\n", "u1 go\n", "counts as a word"),
    ],
)
def test_a_doubtful_reading_is_pointed_out_once(scored, reference, hypothesis, message):
    assert scored(reference, hypothesis)["said"].count(message) == 1


def test_times_with_an_exponent_or_just_before_the_start(scored):
    assert counts(scored("a 1 ann 0.0 1.0 lights on\n", "a 1 -0.01 0.3 lights\na 1 5e-1 3E-1 on\n")) == (2, 0, 0, 0)


@pytest.mark.parametrize("segment", ["a 1 ann 0.00 1.00", "a 1 1001 0 1.0 <o,f0,male>", "a A ann 0 1"])
def test_an_stm_line_against_its_words(scored, segment):
    figures = scored(f"{segment} lights on\n", "a 1 0.10 0.30 lights\na 1 0.50 0.30 on 0.9 lex\n")
    assert counts(figures) == (2, 0, 0, 0) and list(figures["by_speaker"]) == [segment.split()[2]]
    assert bool(figures["said"]) == ("A" in segment)


def test_channels_stay_apart_and_whole_recordings_can_be_scored(scored):
    reference = "a A ann 0.0 1.0 yes\na B bo 0.5 1.0 no\n"
    figures = scored(reference, "a A 0.1 0.2 yes\na C 0.6 0.2 no\n")
    assert (counts(figures), figures["extra"], figures["missing"]) == ((2, 0, 1, 0), ["a C"], ["a B bo 0.5-1"])
    figures = scored(reference, "id\ttext\na\tyes no\n")
    assert counts(figures) == (2, 0, 0, 0) and "whole recordings" in figures["said"] and "as one" in figures["said"]


def test_segment_counts_equal_sclites(scored):
    generator, stm, ctm = random.Random(0), [], []
    for number in range(60):
        file, time = f"f{number // 2:02d} {'AB'[number % 2]}", 0
        for _ in range(generator.randint(1, 6)):
            start = time + generator.randint(0, 2)
            time = start + generator.randint(1, 4)
            text = " ".join(generator.choices("abc", k=generator.randint(0, 5)))
            text = "IGNORE_TIME_SEGMENT_IN_SCORING" if generator.random() < 0.1 else text
            stm.append(f"{file} s{len(stm)} {start}.00 {time}.00 <o> {text}\n")
        starts = sorted(generator.sample(range(4 * time + 8), generator.randint(1, time + 2)))
        ctm += [
            f"{file} {start / 4:.2f} {generator.choice([0.1, 0.2, 0.5, 0.6])} {generator.choice('abc')}\n"
            for start in starts
        ]
    scored("".join(stm), "".join(ctm))
    references, (hypotheses,) = read_pairs("ref", ["hyp"])
    report = score(references, hypotheses, sclite=True)
    ours = {f"{result.reference.speaker}-000": tally([result]) for result in report.results}
    theirs = sclite("-r", "ref", "stm", "-h", "hyp", "ctm")
    assert len(theirs) > 150
    assert {id: (one.substitutions, one.deletions, one.insertions) for id, one in ours.items()} == {
        id: numbers[1:] for id, numbers in theirs.items()
    }


def test_character_counts_equal_sclites_and_jiwers(scored):
    generator = random.Random(0)
    said, heard = (["是" + "".join(generator.choices("你好世界aé  ", k=12)) for _ in range(200)] for _ in range(2))
    files = ["".join(f"{text} (s_{number})\n" for number, text in enumerate(side)) for side in (said, heard)]
    figures = scored(*files, "--unit", "char", "--sclite")
    totals = np.sum(list(sclite("-r", "ref", "trn", "-h", "hyp", "trn", "-i", "spu_id", "-c").values()), axis=0)
    assert counts(figures) == (totals[:3].sum(), *totals[1:]) and not figures["said"]
    unspaced = ([text.replace(" ", "") for text in side] for side in (said, heard))
    assert scored(*files, "--unit", "char")["wer"] == pytest.approx(100 * jiwer.cer(*unspaced))
    assert "--unit char" in scored(*files)["said"] and not scored(*files, "--unit", "word")["said"]


def test_a_rejection_is_one_character(scored, run):
    assert counts(scored("u1 <unk>\nu2 你好\n", "u1 是\nu2 你好\n", "--unit", "char")) == (3, 1, 0, 0)
    assert "Character error  33.33%" in run("score", "ref", "hyp", "--unit", "char").stdout


def test_punctuation_is_ignored_as_in_jiwer(scored):
    said, heard = ["¿Qué? «dijo» — no, don’t", "हाँ। نعم، 是。 go"], ["Qué dijo no dont", "हाँ نعم 是 stop"]
    files = ["\n".join(side) for side in (said, heard)]
    bare = jiwer.Compose([jiwer.RemovePunctuation(), jiwer.wer_default])
    figures = scored(*files, "--ignore-punctuation")
    assert counts(figures) == (8, 1, 0, 0) and figures["wer"] == 100 * jiwer.wer(said, heard, bare, bare)
    assert "--ignore-punctuation" in scored(*files)["said"] and "--ignore-punctuation" not in figures["said"]


def test_master_label_files_on_either_side(scored):
    reference = '#!MLF!#\n"*/a.lab"\nlights\non\n.\n"*/b.lab"\n"7"\n.\n'
    recognized = (
        '#!MLF!#\n"/x/a.rec"\n0 9 <s> -1.5\n9 20 lights -7.5\n20 40 off -3\n///\n0 9 no\n.\n"/x/b.rec"\n0 5 7\n.\n'
    )
    for pair in ((reference, recognized), (reference, "a lights off\nb 7\n"), ("lights on (a)\n7 (b)\n", recognized)):
        assert counts(scored(*pair)) == (3, 1, 0, 0)
    assert "'sil' counts as a word" in scored(reference, recognized.replace("<s>", "sil"))["said"]


def test_wildcards_stand_for_the_ids_of_the_hypotheses(scored):
    reference = '#!MLF!#\n"*/yes9.lab"\nno\n.\n"*/yes*.lab"\nyes\n.\n"*/n?.lab"\nno\n.\n'
    figures = scored(reference, "yes1 yes\nyes2 no\nyes9 no\nno no\nnone no\n")
    assert (counts(figures), figures["extra"]) == ((4, 1, 0, 0), ["none"])


@pytest.mark.parametrize(("format", "name"), [("htk", "words.mlf"), ("kaldi", "text")])
def test_our_own_export_scores_against_our_own_ids(scored, run, format, name):
    entries = [Entry("a/take 1.wav", text="lights on", speaker="Ann"), Entry("b/1.wav", text="007", speaker="Bo")]
    entries.append(Entry("b/1.wav#1", text="007", speaker="Bo", copy_of="b/1.wav"))
    write_features("feats", Mfcc(), [(entry, np.ones((2, 39))) for entry in entries], {})
    run("export-features", "feats", "-o", "out", "--format", format)
    Path("hyp").write_text("id\ttext\na/take 1.wav\tlights off\nb/1.wav\t007\n")
    for pair in ((f"out/{name}", "hyp"), ("hyp", f"out/{name}")):
        result = run("score", *pair, "--json")
        assert counts(json.loads(result.stdout)) == (3, 1, 0, 0) and not result.stderr


def test_a_file_against_itself_and_swapped_files_are_pointed_out(scored, run):
    assert "The right words come first" in scored("id,text,confidence\na,yes,0.9\n", "path,text\na,yes\n")["said"]
    result = run("score", "ref", "./ref")
    assert "100.00%" in result.stdout and "compared with itself" in result.stderr
