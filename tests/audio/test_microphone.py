"""What no virtual device can be made to do. tests/live goes through real PortAudio."""

import sys
from types import SimpleNamespace

import numpy as np
import pytest

from hmmasr.audio.microphone import Device, choose_device, microphone
from hmmasr.errors import HmmasrError, HmmasrWarning

NAMES = ["USB mic", "USB mic 2", "Webcam", "Webcam"]
DEVICES = [Device(number + 1, name, "", 1, 48000, number == 1) for number, name in enumerate(NAMES)]


@pytest.mark.parametrize(("wanted", "number"), [(None, 2), ("4", 4), ("usb MIC", 1), ("mic 2", 2), ("web", 3)])
def test_choosing(wanted, number):
    assert choose_device(DEVICES, wanted).number == number


@pytest.mark.parametrize(("wanted", "cause"), [("usb", "several"), ("0", "no input"), ("headset", "no input")])
def test_a_choice_that_fails_lists_the_devices(wanted, cause):
    with pytest.raises(HmmasrError, match=rf"{cause}.*1 \(USB mic\)"):
        choose_device(DEVICES, wanted)


def test_a_name_that_windows_cut_short_is_found_by_the_whole_name():
    whole = "Microphone Array (Realtek High Definition Audio)"
    cut, listed_whole = Device(1, whole[:31], "MME", 2, 44100, False), Device(7, whole, "WASAPI", 2, 48000, False)
    assert choose_device([DEVICES[2], cut], whole.upper()) == cut
    assert choose_device([cut, listed_whole], whole) == listed_whole
    assert choose_device([cut, listed_whole], "realtek") == cut
    with pytest.raises(HmmasrError, match="no input"):
        choose_device(DEVICES, "Webcam of the hall")


def install(monkeypatch, only):
    """A device with only one rate and channel count, which overflows and is then unplugged."""

    def stream(rate, block, device, channels, dtype, latency, callback):
        if (rate, channels) != only:
            raise ValueError("Invalid sample rate")
        frames, status = (
            np.tile(np.arange(channels, dtype=dtype) / 10, (block, 1)),
            SimpleNamespace(input_overflow=True),
        )
        return SimpleNamespace(
            samplerate=rate, active=False, close=lambda: None, start=lambda: callback(frames, block, None, status)
        )

    described = {"name": "array", "hostapi": 0, "max_input_channels": 6, "default_samplerate": 44100.0}
    fake = SimpleNamespace(InputStream=stream, PortAudioError=ValueError, default=SimpleNamespace(device=[-1, -1]))
    fake.query_hostapis, fake.query_devices = lambda: [{"name": "ALSA"}], lambda: [described]
    monkeypatch.setitem(sys.modules, "sounddevice", fake)


def test_a_fussy_device_that_overflows_and_is_unplugged(monkeypatch):
    install(monkeypatch, (16000, 6))
    with microphone(None, channel=6) as (_, blocks):
        with pytest.warns(HmmasrWarning, match="lost"):
            samples, rate = next(blocks)
        assert rate == 16000 and samples.tolist() == [0.5] * 800
        with pytest.raises(HmmasrError, match="array: the device stopped"):
            next(blocks)


def test_a_channel_that_the_device_lacks(monkeypatch):
    install(monkeypatch, (16000, 6))
    with pytest.raises(HmmasrError, match="array: there is no channel 7, as it has only 6"), microphone(None, 7):
        pass


def test_a_device_that_does_not_open(monkeypatch):
    install(monkeypatch, None)
    with pytest.raises(HmmasrError, match=r"array: cannot record.*Invalid sample rate"), microphone(None):
        pass
