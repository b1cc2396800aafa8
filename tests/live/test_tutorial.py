"""The pages of the manual that need a microphone, with a virtual one."""

import os
import shutil
import signal
import threading

import pytest

from tests.commands import brief_recipe
from tests.manual import blocks, run_script, shell

WORDS = ["adelante", "derecha", "izquierda"]  # the virtual microphone says these for the tutorial's three phrases


@pytest.fixture
def devices(tmp_path):
    return {
        "ALSA_CONFIG_PATH": str(tmp_path / "alsa.conf"),
        "PULSE_SERVER": f"unix:{tmp_path / 'none'}",
        "JACK_NO_START_SERVER": "1",
    }


def prints(process, *expected):
    """Whether a process that runs without end prints these texts in order. It is then killed."""
    patience = threading.Timer(120, os.killpg, (process.pid, signal.SIGKILL))
    patience.start()
    found = [any(text in line for line in iter(process.stdout.readline, "")) for text in expected]
    patience.cancel()
    os.killpg(process.pid, signal.SIGKILL)
    process.wait()
    return all(found)


def test_voice_commands_in_five_minutes(virtual_microphone, devices, tmp_path):
    record, list_devices, train, listen, act = blocks("docs/voice-commands.md")
    virtual_microphone(*[item for word in 3 * WORDS for item in (1.5, word)], 3)
    for script, expected in ((record, "buy coffee"), (list_devices, "studio")):
        process = shell(script, tmp_path, **devices)
        printed = process.communicate()[0]
        assert process.returncode == 0 and expected in printed, printed
    with brief_recipe():
        status, printed = run_script(train, tmp_path)
    assert status == 0 and "3 words" in printed, printed

    wake, open_map, buy = WORDS
    virtual_microphone(1, buy, 1, wake, 1, buy, 1, wake, 1, open_map, 3)
    assert prints(shell(listen, tmp_path, **devices), "\tbuy coffee\t", "\tcomputer\t", "\topen the map\t")

    (tmp_path / "actions.toml").write_text(*blocks("docs/voice-commands.md", "toml"))
    process = shell(act, tmp_path, BROWSER="echo opened %s", **devices)  # a stand-in that visits nothing
    assert prints(process, "Yes?", "opened https://www.openstreetmap.org")
    assert (tmp_path / "shopping.txt").read_text() == "coffee\n"  # only after the wake word


def test_the_python_program_for_the_microphone(virtual_microphone, devices, model, tmp_path):
    (program,) = [code for code in blocks("docs/python.md", "python") if "sounddevice" in code]
    (tmp_path / "program.py").write_text(program, encoding="utf-8")
    shutil.copytree(model, tmp_path / "build" / "model")
    virtual_microphone(1, "adelante", 1, "izquierda", 3, channels=1)
    assert prints(shell("python program.py", tmp_path, **devices), "adelante at 1.", "izquierda at 2.")
