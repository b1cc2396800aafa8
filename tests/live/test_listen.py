import os
import signal
import sys

import numpy as np
import pytest
import soundfile

WORDS = ["derecha", "adelante", "izquierda"]
SCRIPT = [0.5, "derecha", 0.7, "adelante", 1.2, "izquierda", 1]
HEADER = "start\tend\ttext\tconfidence"
ALL = ("--threshold", 0)
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and pipes")


def pcm(samples):
    return (samples * 32768).astype("<i2").tobytes()


def rows(text):
    header, *lines = text.splitlines()
    assert header == HEADER
    return [line.split("\t") for line in lines]


def check(found, spans):
    assert [row[2] for row in found] == WORDS
    np.testing.assert_allclose([[float(row[0]), float(row[1])] for row in found], spans, atol=0.12)


@pytest.fixture
def recording(speak, tmp_path):
    soundfile.write(tmp_path / "talk.wav", speak(*SCRIPT)[0], 16000)
    return tmp_path / "talk.wav"


def test_a_file_and_every_kind_of_pipe_give_the_same_rows(run, model, speak, recording, tmp_path):
    expected = run("listen", model, recording).stdout
    check(rows(expected), speak(*SCRIPT)[1])
    wav = recording.read_bytes()
    (tmp_path / "talk.raw").write_bytes(wav[44:])
    assert run("listen", model, "-", input=wav).stdout == expected
    assert run("listen", model, "-", "--rate", 16000, input=wav[44:]).stdout == expected
    assert run("listen", model, tmp_path / "talk.raw", "--rate", 16000).stdout == expected


def test_another_rate_and_format(run, model, speak, tmp_path):
    samples, spans = speak(*SCRIPT, rate=48000)
    soundfile.write(tmp_path / "talk.flac", np.column_stack([0 * samples, samples]), 48000)
    check(rows(run("listen", model, tmp_path / "talk.flac", *ALL).stdout), spans)


def test_one_channel_of_several(run, model, speak, tmp_path):
    samples, spans = speak(*SCRIPT)
    soundfile.write(path := tmp_path / "array.wav", np.column_stack([samples[::-1], samples]), 16000)
    check(rows(run("listen", model, path, "--channel", 2).stdout), spans)
    check(rows(run("listen", model, "-", "--channel", 2, input=path.read_bytes()).stdout), spans)
    assert "no channel 3, as it has only 2" in run("listen", model, path, "--channel", 3, status=1).stderr


def test_explain_says_why_each_sound_gave_no_row(run, model, speak):
    samples, _ = speak(2, ("derecha", 0.004), 2, "adelante", 3)
    samples[-24000:][:80] = 0.5
    result = run("listen", model, "-", "--rate", 16000, "--explain", "--threshold", 1, input=pcm(samples))
    faint, unsure, click = result.stderr.splitlines()
    assert "too faint" in faint and 'the best guess is "adelante"' in unsure and "too short" in click
    assert rows(result.stdout) == []


def test_an_unplugged_microphone_ends_with_status_1(run, model, monkeypatch):
    from tests.audio.test_microphone import install

    install(monkeypatch, (16000, 6))
    assert "Check that it is plugged in" in run("listen", model, status=1).stderr


def test_threshold_vocabulary_and_pause(run, model, recording, tmp_path):
    two = ("--vocabulary", tmp_path / "two.txt")  # so the third word is a poor match for either
    two[1].write_text("derecha\nadelante\n")
    confidences = sorted(float(row[3]) for row in rows(run("listen", model, recording, *two, *ALL).stdout))
    assert len(confidences) == 3
    assert len(rows(run("listen", model, recording, *two, "--threshold", np.mean(confidences[:2])).stdout)) == 2
    (tmp_path / "words.txt").write_text("derecha\n")
    found = rows(run("listen", model, recording, *ALL, "--vocabulary", tmp_path / "words.txt").stdout)
    assert [row[2] for row in found] == ["derecha"] * 3
    found = rows(run("listen", model, recording, *ALL, "--grammar", "loop", "--pause", 1).stdout)
    assert [row[2] for row in found] == ["derecha adelante", "izquierda"]


def test_a_grammar_gives_a_row_a_sentence(run, model, speak, tmp_path):
    (tmp_path / "g.jsgf").write_text("#JSGF V1.0;\ngrammar g;\npublic <go> = adelante (derecha | izquierda);\n")
    sound = pcm(speak(1, "adelante", 0.2, "izquierda", 1, "adelante", 0.1, "derecha", 1)[0])
    found = rows(run("listen", model, "-", "--rate", 16000, *ALL, "--grammar", tmp_path / "g.jsgf", input=sound).stdout)
    assert [row[2] for row in found] == ["adelante izquierda", "adelante derecha"]


def test_silence_and_noise_print_only_the_header(run, model, speak):
    for sound in (bytes(100_000), pcm(speak(5)[0])):
        assert rows(run("listen", model, "-", "--rate", 16000, *ALL, input=sound).stdout) == []


def test_bad_input_is_named_before_any_output(run, model, tmp_path):
    (tmp_path / "notes.txt").write_text("not audio at all")
    for source, cause in [
        (tmp_path / "gone.wav", "cannot read"),
        (tmp_path / "notes.txt", "not audio"),
        ("-", "no sam"),
    ]:
        result = run("listen", model, source, status=1, input=b"")
        assert cause in result.stderr and not result.stdout
    assert "--device" in run("listen", model, "-", "--device", 1, status=2).stderr
    assert "raw samples" in run("listen", model, "--rate", 8000, status=2).stderr


@posix
@pytest.mark.parametrize("named", [False, True])
def test_each_row_comes_while_the_pipe_is_open_and_ctrl_c_is_quiet(start, model, speak, recording, tmp_path, named):
    os.mkfifo(tmp_path / "fifo")
    process = start("listen", model, tmp_path / "fifo" if named else "-", *ALL)
    wav, sent, found = bytearray(recording.read_bytes()), 0, []
    wav[40:44] = bytes(4)
    spans = speak(*SCRIPT)[1]
    with open(tmp_path / "fifo", "wb") if named else process.stdin as pipe:
        for _, end in spans:
            upto = 44 + 2 * round(16000 * (end + 0.5))
            pipe.write(wav[sent:upto])
            pipe.flush()
            if not sent:
                assert process.stdout.readline().decode().strip() == HEADER
            found.append(process.stdout.readline().decode().split("\t"))
            sent = upto
        check(found, spans)
        process.send_signal(signal.SIGINT)
        assert (process.wait(), process.stderr.read()) == (130, b"")


@posix
def test_a_closed_pipe_is_quiet(start, model, recording):
    process = start("listen", model, "-", *ALL)
    process.stdout.close()
    assert process.communicate(recording.read_bytes())[1] == b""
    assert process.returncode == 1


def test_through_portaudio(start, model, virtual_microphone):
    spans = virtual_microphone(*SCRIPT, 2)
    listed = start("listen", "--list-devices").communicate()[0].decode().splitlines()
    assert any(line.split("\t")[1:3] == ["studio", "ALSA"] for line in listed)
    process = start("listen", model, "--device", "STUD", *ALL)
    check(rows(b"".join(process.stdout.readline() for _ in range(4)).decode()), spans)
    process.send_signal(signal.SIGINT)
    assert process.wait() == 130
    assert b"Listening to studio" in (said := process.stderr.read()) and b"Traceback" not in said
    process = start("listen", model, "--device", "headset")
    assert b"no input device matches" in process.communicate()[1] and process.returncode == 1


def test_what_to_install(run, model, monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "sounddevice", None)
    assert 'pip install ".[live]"' in run("listen", model, status=1).stderr
    monkeypatch.delitem(sys.modules, "sounddevice")
    (tmp_path / "sounddevice.py").write_text("raise OSError('PortAudio library not found')")
    monkeypatch.syspath_prepend(tmp_path)
    assert "apt install libportaudio2" in run("record", tmp_path / "corpus", "yes", status=1).stderr
