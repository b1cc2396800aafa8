"""`record` and `listen` as processes, on synthetic speech, with a virtual microphone behind real PortAudio."""

import os
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest

from hmmasr.audio.read import read_audio
from hmmasr.audio.resample import resample

DEMO = Path(__file__).parents[2] / "data" / "demo" / "train"
PATIENCE = 300  # seconds; only a process that hangs gets this far

# An ALSA device that plays a file to whoever records, as fast as it is read. So no load can make it lose sound.
# PortAudio 19.6 fails an assertion unless some device does not open, hence the second.
ALSA = """
pcm.studio {{ type file; slave.pcm {{ type null }}; file "/dev/null"; infile "{file}"; format raw }}
pcm.unplugged {{ type plug; slave.pcm "nothing" }}
"""


@pytest.fixture(scope="session")
def model(run, tmp_path_factory):
    folder = tmp_path_factory.mktemp("live")
    run("extract", DEMO, "-o", folder / "features", "--augment", 1, "-j", 1)
    run("train-hmm", folder / "features", "-o", folder / "model", "--mixtures", 1, "--iterations", 4, "-j", 1)
    return folder / "model"


@pytest.fixture(scope="session")
def speak():
    """Samples, and each word's start and end. An item is a word, (word, peak), or seconds of pause."""

    def speak(*items, rate=16000):
        parts, spans = [], []
        for item in items:
            if isinstance(item, int | float):
                parts.append(np.zeros(round(item * rate)))
                continue
            word, peak = (item, 0.3) if isinstance(item, str) else item
            samples = resample(*read_audio(DEMO / word / "m1_0.flac"), rate)
            first, last = np.flatnonzero(abs(samples) > 0.03 * abs(samples).max())[[0, -1]]
            start = sum(map(len, parts)) / rate
            parts.append(samples[first:last] * peak / abs(samples).max())
            spans.append((start, start + (last - first) / rate))
        samples = np.concatenate(parts)
        return (samples + np.random.default_rng(0).normal(0, 0.001, len(samples))).clip(-1, 32767 / 32768), spans

    return speak


@pytest.fixture
def start(tmp_path):
    """Start hmmasr where the only sound devices are those of `virtual_microphone`."""
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONUNBUFFERED"} | {
        "ALSA_CONFIG_PATH": str(tmp_path / "alsa.conf"),
        "PULSE_SERVER": f"unix:{tmp_path / 'none'}",
        "JACK_NO_START_SERVER": "1",
    }
    started = []

    def start(*arguments, **streams):
        streams = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | streams
        # A shell starts background jobs, such as a test run, with Ctrl-C ignored.
        code = "import signal; signal.signal(2, signal.default_int_handler); from hmmasr.cli.main import main; main()"
        process = subprocess.Popen([sys.executable, "-c", code, *map(str, arguments)], env=environment, **streams)
        started.append((process, threading.Timer(PATIENCE, process.kill)))
        started[-1][1].start()
        return process

    yield start
    for process, timer in started:
        timer.cancel()
        process.kill()
        process.wait()


@pytest.fixture
def virtual_microphone(tmp_path, speak):
    """Make the device `studio`, which runs at PortAudio's usual 44100 Hz and says these items."""
    from ctypes.util import find_library

    if sys.platform != "linux" or not find_library("portaudio"):
        pytest.skip("needs PortAudio and ALSA")

    def install(*items, channels=2):
        samples, spans = speak(*items, rate=44100)
        with open(tmp_path / "sound.raw", "wb") as file:
            file.write(samples.repeat(channels).astype(np.float32).tobytes())  # the format in which we open a device
            file.truncate(file.tell() + 8 * 44100 * 300)  # sparse minutes of zeros
        (tmp_path / "alsa.conf").write_text(ALSA.format(file=tmp_path / "sound.raw"))
        return spans

    return install
