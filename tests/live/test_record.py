import os
from contextlib import suppress

import soundfile

from hmmasr.corpus.read import read_corpus
from tests.commands import brief_recipe

STUDIO = ("--device", "studio")


def test_bad_takes_are_asked_again_and_the_rest_trains(start, run, virtual_microphone, tmp_path):
    corpus = tmp_path / "corpus"
    (corpus / "right").mkdir(parents=True)
    (corpus / "right" / "ann_1.txt").write_text("mine")
    spans = virtual_microphone(8, ("derecha", 5), 1, ("derecha", 0.005), 1, "derecha", 1, "izquierda", 1, "adelante", 3)
    process = start("record", corpus, "right", "../to/left", "_unknown_", "--takes", 1, "--speaker", "ann", *STUDIO)
    said = process.communicate()[1].decode()
    assert process.returncode == 0, said
    assert said.index("heard nothing") < said.index("clipped") < said.index("faint") < said.index('Say "to left"')
    clips = read_corpus(corpus, "{text}/{speaker}_{take}")
    assert [clip.id for clip in clips] == ["_unknown_/ann_1.wav", "right/ann_2.wav", "to left/ann_1.wav"]
    assert {clip.speaker for clip in clips} == {"ann"}
    info = soundfile.info(clips[1].path)
    assert (info.samplerate, info.channels, info.subtype) == (16000, 1, "PCM_16")
    assert 0.4 < info.duration - (spans[2][1] - spans[2][0]) < 0.65

    with brief_recipe():
        run("train", corpus, "-o", tmp_path / "model", "-j", 1)
    virtual_microphone(1, "izquierda", 1, "derecha", 3)
    process = start("listen", tmp_path / "model", *STUDIO)
    assert [process.stdout.readline().split(b"\t")[2] for _ in range(3)] == [b"text", b"to left", b"right"]


def test_a_dead_microphone_is_given_up_on(start, virtual_microphone, tmp_path):
    virtual_microphone(0)
    process = start("record", tmp_path / "corpus", "yes", *STUDIO)
    said = process.communicate()[1].decode()
    assert process.returncode == 1 and "only zeros" in said and "5 takes in a row" in said
    assert not (tmp_path / "corpus").exists()


def test_a_terminal_shows_the_level_beside_the_prompt(start, virtual_microphone, tmp_path):
    virtual_microphone(1, ("derecha", 0.5), 3)
    ours, theirs = os.openpty()
    process = start("record", tmp_path / "corpus", "yes", "--takes", 1, *STUDIO, stderr=theirs)
    os.close(theirs)
    shown = b""
    with suppress(OSError):
        while data := os.read(ours, 4096):
            shown += data
    os.close(ours)
    assert process.wait() == 0
    assert b'[##################  ]  -6 dB  Say "yes" (1 of 1)' in shown
