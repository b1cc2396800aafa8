"""HTK parameter files, as the HTK Book lays them out."""

import struct
from pathlib import Path

import numpy as np

from hmmasr.errors import ClipError, HmmasrError
from hmmasr.features.settings import FrontEnd

HEADER = "iiHH"  # nSamples, sampPeriod, sampSize, parmKind
TICKS = 10_000_000  # sampPeriod counts them, in a second
WAVEFORM, LPCEPSTRA, IREFC, MFCC, FBANK, USER, DISCRETE, PLP, BASE_MASK = 0, 3, 5, 6, 7, 9, 10, 11, 0o77
E, N, D, A, C, K, C0, V, T = 0o100, 0o200, 0o400, 0o1000, 0o2000, 0o10000, 0o20000, 0o40000, 0o100000
# HTK's LPC has the other sign, so ours is USER.
KINDS = {"mfcc": MFCC | E, "lpcc": LPCEPSTRA | E, "plp": PLP | E, "fbank": FBANK}
MAX_DIMENSIONS = 32767 // 4  # sampSize is a short


def encode(frames: np.ndarray, front_end: FrontEnd) -> bytes:
    """An uncompressed, big-endian parameter file of frames x dimensions."""
    period = round(front_end.frame_step * TICKS)
    if front_end.dimensions > MAX_DIMENSIONS or not 0 < period < 2**31:
        raise HmmasrError("an HTK header cannot hold this frame size or frame step. Use --format kaldi.")
    kind = KINDS.get(front_end.kind, USER) | (0, D, D | A)[len(front_end.streams) - 1]
    header = struct.pack(">" + HEADER, len(frames), period, 4 * front_end.dimensions, kind)
    return header + _roll_energy(frames, kind, -1).astype(">f4").tobytes()


def read(path: Path) -> tuple[np.ndarray, float]:
    """A parameter file's frames and frame step. The checksum of _K is skipped, not verified."""
    if not path.is_file():
        raise ClipError(f"{path}: there is no such file. Check the path.")
    with path.open("rb") as file:
        header, size = file.read(12).ljust(12), path.stat().st_size
        for order in "><":  # NATURALWRITEORDER makes little-endian files, and only their size tells
            count, period, width, kind = struct.unpack(order + HEADER, header)
            base = kind & BASE_MASK
            if (
                min(count + 1, period, width) > 0
                and base <= PLP
                and size - 12 - count * width in (0, 2 * bool(kind & K))
            ):
                break
        else:
            raise ClipError(
                f"{path} is not a whole HTK parameter file: its header does not fit its size. Make it again."
            )
        if base in (WAVEFORM, DISCRETE) or kind & V:
            raise ClipError(f"{path} holds samples or VQ symbols, not features. Convert it with HCopy.")
        if width % (2 if kind & C or base == IREFC else 4) or (kind & C and count < 4):
            raise ClipError(f"{path} is damaged: {count} frames of {width} bytes do not suit its kind. Make it again.")
        data = file.read(count * width)
    if kind & C:  # two float vectors A and B count as four frames; then x = (short + B) / A
        scale, bias = np.frombuffer(data[: 4 * width], order + "f4").reshape(2, -1)
        with np.errstate(all="ignore"):
            frames = (np.frombuffer(data[4 * width :], order + "i2").reshape(-1, width // 2) + bias) / scale
        if not np.isfinite(frames).all():
            raise ClipError(f"{path} is damaged: its compressed frames give no finite numbers. Make it again.")
    elif base == IREFC:
        frames = np.frombuffer(data, order + "i2").reshape(-1, width // 2) / 32767
    else:
        frames = np.frombuffer(data, order + "f4").reshape(-1, width // 4)
    return _roll_energy(frames, kind, 1), period / TICKS


def _roll_energy(frames: np.ndarray, kind: int, shift: int) -> np.ndarray:
    """HTK ends each block of columns with its energy, and we begin it so."""
    blocks = 1 + (kind & (D | A | T)).bit_count()
    if not kind & (E | C0) or kind & N or frames.shape[1] % blocks:
        return frames
    return frames[:, np.roll(np.arange(frames.shape[1]).reshape(blocks, -1), shift, axis=1).ravel()]
