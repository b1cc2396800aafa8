"""Adds takes to a corpus folder as WORD/SPEAKER_NUMBER.wav, never in the place of another file."""

import os
import re
import wave
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from hmmasr.audio.read import Audio
from hmmasr.corpus.clip import UNKNOWN, UNKNOWN_FOLDER
from hmmasr.corpus.folder import SYSTEM_FOLDERS
from hmmasr.corpus.paths import readable
from hmmasr.errors import HmmasrError, UsageError, warn
from hmmasr.store.files import WINDOWS_DEVICES, replacing
from hmmasr.store.lock import check_parent, locked
from hmmasr.textfile import normalise

UNSAFE = r'[<>:"/\\|?*\x00-\x1f\x7f]'  # on some system; a corpus should survive being copied to any
MOST_NAME_BYTES = 180


def _safe(text: str, what: str) -> str:
    name = normalise(re.sub(UNSAFE, " ", readable(text))).strip(". ")
    reserved = name.lower() in SYSTEM_FOLDERS or (os.name == "nt" and name.lower().partition(".")[0] in WINDOWS_DEVICES)
    if not name or reserved or len(name.encode()) > MOST_NAME_BYTES:
        raise UsageError(f"the {what} {text!r} cannot be part of a file name. Spell it in letters, and keep it short.")
    return name


def folder_name(word: str) -> str:
    """The subfolder for a word. Its name is the text that training will read."""
    if word.strip().lower() in (UNKNOWN, UNKNOWN_FOLDER):
        return UNKNOWN_FOLDER
    name = _safe(word, "word")
    if len(name) > 2 and name[0] == name[-1] == "_":
        raise UsageError(f"training passes over folders named like {name}. Leave out the underscores.")
    if name != normalise(readable(word)):
        warn(f"a folder cannot be named {word!r}, so this word is recorded, and will be recognized, as {name!r}.")
    return name


def speaker_name(speaker: str) -> str:
    """With no underscore, so that the pattern "{text}/{speaker}_{take}" reads it back."""
    return _safe(speaker, "speaker").replace("_", "-")


def word_folders(corpus: Path, words: Sequence[str]) -> list[Path]:
    """The folder of each distinct word. None is made before it has a take."""
    if any(os.path.exists(corpus / name) for name in ("hmmasr.json", "wav.scp")):
        raise HmmasrError(f"{corpus}: this folder holds a model, features or Kaldi data. Record into another.")
    spelled: dict[str, tuple[str, str]] = {}
    for word in dict.fromkeys(normalise(readable(word)) for word in words):
        name = folder_name(word)
        if (other := spelled.setdefault(name.casefold(), (word, name))[0]) != word:
            raise UsageError(f"{other!r} and {word!r} would share one folder. Spell them apart, or leave one out.")
    there = {readable(name): name for name in os.listdir(corpus)} if corpus.is_dir() else {}
    folders = [corpus / there.get(name, name) for _, name in spelled.values()]
    for folder in folders:
        check_parent(folder / "take.wav")
    return folders


def save_take(folder: Path, speaker: str, audio: Audio) -> Path:
    """Write 16-bit WAV under the speaker's next number."""
    names = os.listdir(folder) if folder.is_dir() else []
    found = (re.fullmatch(rf"{re.escape(speaker)}_(\d{{1,9}})\.\w+", readable(name), re.IGNORECASE) for name in names)
    number = max((int(match[1]) for match in found if match), default=0)
    samples = np.clip(np.round(audio.samples * 32768), -32768, 32767).astype(np.int16)
    while True:
        number += 1
        path = folder / f"{speaker}_{number}.wav"
        if os.path.islink(path):
            continue
        with locked(path):
            if path.exists():
                continue
            with replacing(path) as draft, draft.open("wb") as file, wave.open(file, "wb") as writer:
                writer.setparams((1, 2, audio.rate, len(samples), "NONE", ""))
                writer.writeframes(samples.tobytes())
        return path
