"""Feeds damaged files to our binary readers. Each must give a result or our own error, within a cap on time and memory.

    python -m tests.fuzz.binary --cases 20000 --seed 1 riff mp3

A case is fixed by its reader, seed and number, so `--first N --cases 1` repeats one that failed.
"""

import functools
import io
import json
import shutil
import struct
import zlib
from pathlib import Path

import numpy as np
import soundfile

from hmmasr.audio.read import probe, read_audio
from hmmasr.features import htk
from hmmasr.features.folder import FeatureFolder
from hmmasr.models.codebook import load_codebook
from hmmasr.models.repository import load_model, save_model
from tests.fuzz.harness import main

STORED = Path(__file__).parents[1] / "fixtures" / "format-1"
NUMBERS = (0, 1, 2, 3, 4, 8, 24, 0x55, 0x7F, 0xFF, 0x7FFF, 0xFFFE, 0xFFFF, 2**31 - 1, 2**31, 2**32 - 1)
MARKS = (b"RIFF", b"data", b"fmt ", b"LIST", b"ID3\3\0\0", b"Xing", b"\xff\xfb\x90", b"fLaC\0\0\0\x22", b"OggS\0\2")
VALUES = (
    None,
    True,
    -1,
    0,
    1,
    2**31,
    10**30,
    10**400,
    -0.5,
    1e308,
    float("nan"),
    "",
    "..",
    "\0",
    "a" * 999,
    [],
    {},
    [[]],
)


def damaged(data, rng):
    """`data` after one to four edits, most of them near the start, where the headers are."""
    data = bytearray(data)
    for _ in range(rng.randint(1, 4)):
        at = rng.randrange(min(len(data), rng.choice((12, 48, 100, len(data)))) + 1)
        length, order = rng.choice((1, 2, 4, 4, 8)), rng.choice(("big", "little"))
        match rng.randrange(8):
            case 0 | 1 | 2:
                at -= at % min(length, 4)
                data[at : at + length] = (rng.choice(NUMBERS) % 256**length).to_bytes(length, order)
            case 3:
                data[at : at + length] = rng.randbytes(length)
            case 4:
                del data[at : rng.choice((at + length, len(data)))]
            case 5:
                data[at:at] = rng.choice(MARKS) * rng.choice((1, 1, 500))
            case 6:
                data[at:at] = bytes(rng.choice((1, 100, 70_000)))
            case 7:
                data += data[rng.choice((0, at)) :]
    return bytes(data)


@functools.cache
def encoded(format, subtype, rate, channels):
    samples = np.random.default_rng(0).uniform(-0.5, 0.5, (rate // 5, channels))
    soundfile.write(data := io.BytesIO(), samples, rate, subtype, format=format)
    return data.getvalue()


def audio(forms, rng, folder):
    data = encoded(*rng.choice(forms), rng.choice((8000, 16000, 48000)), rng.choice((1, 2)))
    (path := folder / "clip").write_bytes(damaged(data, rng))
    samples, _ = read_audio(path, *rng.choice([(), (), (0.05, 0.1)]))
    assert samples.ndim == 1 and samples.dtype == np.float32 and np.isfinite(samples).all()
    assert probe(path).seconds > 0


def parameters(rng, folder):
    kind = rng.randrange(12) | rng.getrandbits(10) << 6 & ~htk.V
    count, width = rng.choice((0, 1, 4, 9)), rng.choice((2, 4, 6, 52))
    data = struct.pack(rng.choice("<>") + htk.HEADER, count, 100_000, width, kind)
    data += rng.choice((bytes, rng.randbytes))(count * width)
    (path := folder / "clip.mfc").write_bytes(damaged(data, rng) if rng.random() < 0.5 else data)
    frames, step = htk.read(path)
    assert frames.ndim == 2 and step > 0


def places(value):
    """Each (container, key) in a JSON value, with at most three items of any list."""
    for key in value if isinstance(value, dict) else range(min(3, len(value))) if isinstance(value, list) else ():
        yield value, key
        yield from places(value[key])


def artifact(rng, folder):
    """Half are in the oldest format. Checksums are mostly put right, or the damage would never reach the readers."""
    name = rng.choice(sorted(path.name for path in STORED.iterdir() if path.is_dir()))
    source = STORED / name
    if name not in ("features", "codebook") and rng.random() < 0.5:
        if not (folder / name).exists():
            save_model(folder / name, load_model(source), {})
        source = folder / name
    shutil.rmtree(path := folder / "artifact", ignore_errors=True)
    shutil.copytree(source, path)
    document = json.loads((path / "hmmasr.json").read_bytes())
    spots = list(places(document))
    arrays = [container for container, key in spots if key == "npy"]
    if arrays and rng.random() < 0.3:
        reference = rng.choice(arrays)
        array = np.load(path / reference["npy"])
        array = rng.choice((array[..., :-1], array[:0], array.T, array.ravel(), array * 0, ~(array > 0), array * 99))
        np.save(path / reference["npy"], array)
        data = (path / reference["npy"]).read_bytes()
        (path / reference["npy"]).write_bytes(data := damaged(data, rng) if rng.random() < 0.3 else data)
        reference.update(shape=list(array.shape), dtype=array.dtype.name, crc=zlib.crc32(data))
    else:
        (container, key), (other, other_key) = rng.choices(spots, k=2)
        container[key] = json.loads(json.dumps(rng.choice((*VALUES, other[other_key], other[other_key]))))
        if rng.random() < 0.15:
            del container[key]
    text = json.dumps([document.get("version"), document.get("value")], separators=(",", ":"))
    (path / "hmmasr.json").write_text(json.dumps(document | {"checksum": zlib.crc32(text.encode())}))
    if rng.random() < 0.1:
        file = rng.choice(sorted(file for file in path.rglob("*") if file.is_file()))
        file.write_bytes(damaged(file.read_bytes(), rng))
    if name == "features":
        features = FeatureFolder.open(path)
        assert all(features.load(entry).ndim == 2 for entry in features.entries)
    else:
        (load_codebook if name == "codebook" else load_model)(path)


WAV = [("WAV", subtype) for subtype in ("PCM_U8", "PCM_16", "PCM_24", "FLOAT", "DOUBLE", "ULAW", "IMA_ADPCM")]
READERS = {
    "riff": functools.partial(audio, [*WAV, ("WAVEX", "PCM_24")]),
    "mp3": functools.partial(audio, [("MP3", None)]),
    "containers": functools.partial(audio, [("FLAC", None), ("OGG", "VORBIS"), ("OGG", "OPUS"), ("AIFF", None)]),
    "htk": parameters,
    "artifact": artifact,
}


if __name__ == "__main__":
    main(READERS, __doc__)
