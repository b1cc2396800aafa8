"""Input devices, through sounddevice and PortAudio."""

import queue
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from hmmasr.audio.mono import Downmix
from hmmasr.audio.read import Audio
from hmmasr.errors import HmmasrError, import_extra, some, warn

BLOCK_SECONDS = 0.05
BUFFER_SECONDS = 0.2  # asked of the driver, for the moments when Python is too busy to take a block
BACKLOG_SECONDS = 30  # how far the reader may fall behind before sound is lost
STALL_SECONDS = 10  # some drivers keep the stream of an unplugged device open, with nothing in it
MUTE_SECONDS = 4
MME_NAME_LENGTH = 31  # the oldest host API of Windows cuts the names of devices here
ARRAY_CHANNELS = 16  # a device that claims more is a virtual one, which gives as many as are asked for
COMMON_RATES = (48000, 44100, 16000, 8000)


class Device(NamedTuple):
    number: int
    name: str
    system: str  # PortAudio's host API, such as ALSA or WASAPI
    channels: int
    rate: int
    default: bool


def _sounddevice() -> ModuleType:
    try:
        return import_extra("sounddevice", "live")
    except OSError as error:
        raise HmmasrError(
            f"the microphone needs the PortAudio library ({error}). Install it: `sudo apt install libportaudio2` on "
            "Debian or Ubuntu, `sudo dnf install portaudio` on Fedora, `brew install portaudio` on macOS."
        ) from error
    except HmmasrError:
        raise
    except Exception as error:  # the import starts PortAudio, and leaves us no PortAudioError to name
        raise HmmasrError(f"the sound system did not start: {error}. Check that it is running.") from error


def list_devices() -> list[Device]:
    """Those that can record; there is at least one."""
    sounddevice = _sounddevice()
    systems, default = sounddevice.query_hostapis(), sounddevice.default.device[0]
    devices = [
        Device(number, one["name"], systems[one["hostapi"]]["name"], channels, rate, number == default)
        for number, one in enumerate(sounddevice.query_devices())
        for channels, rate in [(one["max_input_channels"], round(one["default_samplerate"]))]
        if channels > 0
    ]
    if not devices:
        raise HmmasrError("no microphone was found. Plug one in, and check that the system's sound settings show it.")
    return devices


def choose_device(devices: list[Device], wanted: str | None) -> Device:
    """By number, by name or by a part of the name; with None, the system's default."""
    if wanted is None:
        return next((device for device in devices if device.default), devices[0])
    if wanted.isdecimal():
        found = [device for device in devices if str(device.number) == wanted]
    else:
        typed = wanted.casefold()
        found = (
            [device for device in devices if typed == device.name.casefold()]
            or [device for device in devices if typed in device.name.casefold()]
            or [device for device in devices if _is_cut_from(device.name, wanted)]
        )
    # Windows lists a microphone once for each host API.
    longest = max((device.name for device in found), key=len, default="")
    if found and all(device.name == longest or _is_cut_from(device.name, longest) for device in found):
        return found[0]
    listed = some(f"{device.number} ({device.name})" for device in found or devices)
    cause = "several input devices match" if found else "no input device matches"
    raise HmmasrError(f"--device {wanted}: {cause}. Give one of these numbers: {listed}.")


def _is_cut_from(listed: str, whole: str) -> bool:
    """Whether `listed` is what MME makes of the name `whole`. A space at the cut may be lost too."""
    return listed.rstrip().casefold() == whole[:MME_NAME_LENGTH].rstrip().casefold()


@contextmanager
def microphone(wanted: str | None, channel: int | None = None) -> Iterator[tuple[Device, Iterator[Audio]]]:
    """The open device, and its sound without end. It runs at its own rate, which may be the only one it has.

    With a `channel`, counted from 1, only that one is heard; otherwise they are mixed.
    """
    sounddevice, device = _sounddevice(), choose_device(list_devices(), wanted)
    if channel and channel > device.channels:
        raise HmmasrError(
            f"{device.name}: there is no channel {channel}, as it has only {device.channels}. Channels count from 1."
        )
    backlog: queue.Queue[tuple[np.ndarray, bool]] = queue.Queue(round(BACKLOG_SECONDS / BLOCK_SECONDS))
    closing = threading.Event()

    def arrived(frames: np.ndarray, count: int, time: Any, status: Any) -> None:
        while not closing.is_set():
            with suppress(queue.Full):  # PortAudio reports the overflow that waiting causes
                return backlog.put((frames.copy(), status.input_overflow), timeout=BLOCK_SECONDS)

    stream = _start(sounddevice, device, channel, arrived)
    try:
        yield device, _blocks(backlog, stream, Downmix(device.name, channel))
    finally:
        closing.set()
        with suppress(sounddevice.PortAudioError):  # as when the device is gone
            stream.close()


def _start(sounddevice: ModuleType, device: Device, channel: int | None, callback: Any) -> Any:
    # Two channels where there are two, since an audio interface may have the microphone on either.
    counts = [min(2, device.channels), 1, device.channels]
    if channel:
        # A sound server mixes an array down when it is asked for fewer channels, so ask for all that a real one has.
        counts = [device.channels if device.channels <= ARRAY_CHANNELS else max(2, channel), channel, device.channels]
    failures = []
    for rate in dict.fromkeys((device.rate, *COMMON_RATES)):
        for channels in dict.fromkeys(counts):
            stream = None
            try:
                block = round(rate * BLOCK_SECONDS)
                stream = sounddevice.InputStream(
                    rate, block, device.number, channels, "float32", BUFFER_SECONDS, callback=callback
                )
                stream.start()
                return stream
            except sounddevice.PortAudioError as error:
                failures.append(error.args[0])
                if stream is not None:
                    stream.close()
    raise HmmasrError(
        f"{device.name}: cannot record from this device ({failures[0]}). Close other programs that use it. "
        "Or choose another with --device; --list-devices shows them."
    )


def _blocks(backlog: queue.Queue[tuple[np.ndarray, bool]], stream: Any, downmix: Downmix) -> Iterator[Audio]:
    name, rate = downmix.name, round(stream.samplerate)
    waited, blocks, heard, lost = 0.0, 0, False, False
    while waited < STALL_SECONDS:
        try:
            frames, overflow = backlog.get(timeout=0.25)  # a long wait would hold up Ctrl-C on Windows
        except queue.Empty:
            waited += 0.25 if _is_active(stream) else STALL_SECONDS
            continue
        waited, blocks, heard = 0.0, blocks + 1, heard or bool(frames.any())
        if overflow and not lost:
            lost = True
            warn(f"{name}: some sound was lost, as it came faster than it was used. Close busy programs.")
        if not heard and blocks == round(MUTE_SECONDS / BLOCK_SECONDS):
            warn(f"{name} gives only zeros. Unmute it, allow this terminal to use it, or choose another --device.")
        yield Audio(downmix(frames), rate)
    raise HmmasrError(f"{name}: the device stopped giving sound. Check that it is plugged in, then start again.")


def _is_active(stream: Any) -> bool:
    try:
        return bool(stream.active)
    except _sounddevice().PortAudioError:
        return False
