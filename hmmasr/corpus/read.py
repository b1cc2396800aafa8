"""Every form of CORPUS, as one list of clips."""

import os
import unicodedata
from collections import Counter

from hmmasr.corpus.clip import UNKNOWN, Clip
from hmmasr.corpus.folder import AUDIO_EXTENSIONS, holds_audio, read_folder
from hmmasr.corpus.kaldi import read_kaldi
from hmmasr.corpus.manifest import read_manifest
from hmmasr.corpus.pattern import Pattern
from hmmasr.corpus.spelling import loose
from hmmasr.errors import HmmasrError, some, warn
from hmmasr.textfile import FilePath


def read_corpus(
    path: FilePath, pattern: str | None = None, labelled: bool = True, check_files: bool = True
) -> list[Clip]:
    """The clips of a folder (sorted by id), a manifest or a Kaldi data directory (in their order).

    A clip that is known to be unusable is listed too, with its `problem`. Without `labelled`, a clip needs no text.
    Without `check_files`, a list is read for its labels even when none of its audio is there.
    """
    path = os.fspath(path)
    compiled = Pattern(pattern) if pattern else None
    if not os.path.exists(path):
        raise HmmasrError(f"{path}: there is no such file or folder. Check the path.")
    if os.path.basename(path) == "wav.scp":
        path = os.path.dirname(path) or os.curdir
    if os.path.isfile(os.path.join(path, "wav.scp")):
        clips = read_kaldi(path, labelled, check_files)
    elif os.path.isfile(os.path.join(path, "hmmasr.json")):
        raise HmmasrError(f"{path}: this folder holds features, a codebook or a model. Give the recordings instead.")
    elif os.path.isdir(path):
        clips = read_folder(path, compiled, labelled)
        if twice := [id for id, count in Counter(clip.id for clip in clips).items() if count > 1]:
            raise HmmasrError(
                f"{path}: two files are named {some(twice)}, with accents stored in two ways. Rename one."
            )
    elif is_audio(path):
        raise HmmasrError(f"{path}: this is one audio file, not a corpus. Give a folder of recordings, or a manifest.")
    else:
        clips = read_manifest(path, compiled, labelled, check_files)
    if labelled:
        _warn_of_case(path, clips)
        _warn_of_lookalikes(path, clips)
        _warn_of_speakers(path, clips)
    return clips


def is_audio(path: FilePath) -> bool:
    """Whether a command-line argument stands for one audio file, by its extension or else by its first bytes."""
    path = os.fspath(path)
    return not os.path.isdir(path) and (path == "-" or path.lower().endswith(AUDIO_EXTENSIONS) or holds_audio(path))


def _warn_of_lookalikes(path: str, clips: list[Clip]) -> None:
    spellings: dict[str, dict[str, str]] = {}
    for text in sorted({clip.text for clip in clips} - {"", UNKNOWN}):
        spellings.setdefault(loose(text).replace(" ", ""), {}).setdefault(text.casefold(), text)
    if pairs := [" and ".join(map(repr, texts.values())) for texts in spellings.values() if len(texts) > 1]:
        warn(
            f"{path}: {some(pairs)} differ only in punctuation, spaces or the form of their letters, and count as "
            "different labels. If they are one, spell it alike."
        )


def _warn_of_speakers(path: str, clips: list[Clip]) -> None:
    """A speaker with two spellings could end up in both the training and the test set."""
    spellings: dict[str, list[str]] = {}
    for speaker in sorted({clip.speaker for clip in clips}):
        spellings.setdefault(unicodedata.normalize("NFKC", speaker).casefold().rstrip("."), []).append(speaker)
    if pairs := [" and ".join(map(repr, names)) for names in spellings.values() if len(names) > 1]:
        warn(f"{path}: {some(pairs)} count as different speakers. If they are one person, spell the name alike.")


def _warn_of_case(path: str, clips: list[Clip]) -> None:
    spellings: dict[str, set[str]] = {}
    for text in {clip.text for clip in clips}:
        for word in text.split():
            spellings.setdefault(word.casefold(), set()).add(word)
    if pairs := sorted(" and ".join(map(repr, sorted(words))) for words in spellings.values() if len(words) > 1):
        warn(
            f"{path}: {some(pairs)} differ only in case, and count as different words. If they are one, spell it alike."
        )
