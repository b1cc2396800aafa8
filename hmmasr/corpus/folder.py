"""A corpus that is a folder of recordings, labelled by its subfolders, by a pattern, or by text files beside them."""

import os
from collections.abc import Iterator
from dataclasses import replace

from hmmasr.audio.formats import format_of
from hmmasr.corpus.clip import UNKNOWN, UNKNOWN_FOLDER, Clip
from hmmasr.corpus.paths import readable
from hmmasr.corpus.pattern import Pattern, suggest
from hmmasr.corpus.sidecars import Sidecar, find_sidecars, read_sidecars, unread_transcript
from hmmasr.corpus.spelling import loose
from hmmasr.errors import HmmasrError, quoted, some, warn
from hmmasr.textfile import normalise

AUDIO_EXTENSIONS = (
    *(".wav", ".wave", ".w64", ".rf64", ".flac", ".ogg", ".oga", ".opus", ".mp3", ".aif", ".aiff", ".aifc", ".au"),
    *(".caf", ".sph", ".nist", ".m4a", ".mp4", ".aac", ".webm", ".weba", ".mka", ".3gp", ".amr", ".wma", ".wv"),
    *(".raw", ".pcm"),  # we cannot read these, but must not pass over them in silence
)
SYSTEM_FOLDERS = {"__macosx", "__pycache__", "@eadir", "$recycle.bin", "system volume information", "lost+found"}


def holds_audio(path: str) -> bool:
    """Whether a file begins as audio does. A pipe is left unread."""
    if not os.path.isfile(path):
        return False
    try:
        with open(path, "rb") as file:
            return format_of(file.read(16)) is not None
    except OSError:
        return False


def read_folder(folder: str, pattern: Pattern | None, labelled: bool) -> list[Clip]:
    root = os.path.realpath(folder)
    files = sorted(_walk(root, "", (root,)))
    if not files:
        raise HmmasrError(
            f"{folder}: no audio files are in this folder. Give one that has a subfolder of clips for each word."
        )
    clips = [_label(name, path, root, pattern, labelled) for name, path in files]
    names = [name for name, _ in files]
    sidecars = {} if pattern and pattern.gives_text else _sidecars_in_use(folder, clips, labelled)
    if sidecars:
        return _with_sidecars(folder, clips, sidecars, pattern, labelled)
    if all(clip.problem for clip in clips if clip.text != UNKNOWN) and any(clip.problem for clip in clips):
        if pattern:
            raise HmmasrError(
                f"{folder}: the pattern {quoted(pattern.pattern)} gives no file a text; {suggest(names)}."
            )
        raise HmmasrError(
            f"{folder}: the clips are not in subfolders, so their words are unknown. "
            f"Put them in one subfolder a word, or take the words from the file names: {suggest(names)}."
        )
    if labelled and not (pattern and pattern.gives_text):
        _check_layout(folder, names)
        if unread := unread_transcript(path for _, path in files):
            warn(
                f"{folder}: the subfolders are taken for the words, and files such as {os.path.basename(unread)} are "
                "not read. If those hold the words, put a .lab file with its words beside each clip, or give a "
                'manifest. If not, give --pattern "{text}/*".'
            )
    return clips


def _ignored(folder_name: str) -> bool:
    aside = len(folder_name) > 2 and folder_name[0] == folder_name[-1] == "_"
    return folder_name[0] == "." or folder_name.lower() in SYSTEM_FOLDERS or (aside and not _is_unknown(folder_name))


def _is_unknown(folder_name: str) -> bool:
    return folder_name.lower() == UNKNOWN_FOLDER


def _walk(folder: str, prefix: str, above: tuple[str, ...]) -> Iterator[tuple[str, str]]:
    """The relative name and the path of each audio file. `above` holds the real paths that lead here."""
    try:
        with os.scandir(folder) as scan:
            entries = [entry for entry in scan if entry.name[0] != "."]
    except OSError as error:
        raise HmmasrError(f"{folder}: cannot list this folder: {error.strerror}. Check its permissions.") from error
    for entry in entries:
        if os.path.isdir(entry.path) if entry.is_symlink() else entry.is_dir():
            real = os.path.realpath(entry.path)
            if not _ignored(entry.name) and real not in above:
                yield from _walk(entry.path, f"{prefix}{readable(entry.name)}/", (*above, real))
        elif entry.name.lower().endswith(AUDIO_EXTENSIONS) or holds_audio(entry.path):
            yield prefix + readable(entry.name), entry.path


def _label(name: str, path: str, root: str, pattern: Pattern | None, labelled: bool) -> Clip:
    folders = name.split("/")[:-1]
    text, speaker, problem = folders[0] if folders else "", "", "it is in no word's subfolder. Move it into one."
    if pattern:
        # The corpus folder's own name counts, so that "{speaker}/{text}/*" also fits one speaker's folder.
        fields = pattern.match(f"{readable(os.path.basename(root))}/{name}")
        if fields is None:
            text, problem = "", f"its name does not fit the pattern {quoted(pattern.pattern)}. Rename it."
        else:
            text, speaker = fields.get("text", text), fields.get("speaker", "")
    text = UNKNOWN if any(map(_is_unknown, [text, *folders])) else normalise(text)
    return Clip(name, path, text, normalise(speaker), problem=f"{path}: {problem}" if labelled and not text else "")


def _sidecars_in_use(folder: str, clips: list[Clip], labelled: bool) -> dict[str, Sidecar]:
    """The text file of each clip that has one; none if the subfolders are the words after all."""
    wanted = [clip for clip in clips if clip.text != UNKNOWN]
    sidecars = read_sidecars(find_sidecars(clip.path for clip in wanted))
    if not any(clip.text for clip in wanted):  # there are no subfolders to go by
        return sidecars
    differing = [clip for clip in wanted if clip.path in sidecars and not _same(sidecars[clip.path].text, clip.text)]
    if differing and 2 * len(sidecars) < len(wanted):
        if labelled:
            warn(
                f"{folder}: only {len(sidecars)} of {len(wanted)} clips have a text file, such as "
                f"{sidecars[differing[0].path].path}, so the subfolders are taken for the words. "
                "To use the files, give every clip one."
            )
        return {}
    return sidecars if differing else {}


def _same(text: str, folder_name: str) -> bool:
    return loose(text).replace(" ", "") == loose(folder_name).replace(" ", "")


def _with_sidecars(
    folder: str, clips: list[Clip], sidecars: dict[str, Sidecar], pattern: Pattern | None, labelled: bool
) -> list[Clip]:
    """The clips with the texts of their files. A clip's folder is its speaker, unless folders are named for texts."""
    named_for_text = sum(_same(sidecars[clip.path].text, clip.text) for clip in clips if clip.path in sidecars)
    by_speaker = not pattern and 2 * named_for_text < len(sidecars)
    relabelled = []
    for clip in clips:
        if clip.text != UNKNOWN:
            absent = Sidecar("", "", problem=f"{clip.path}: no .lab or .txt file is beside it. Add one with its words.")
            _, text, _, problem = sidecars.get(clip.path, absent)
            if pattern and not clip.speaker:
                problem = problem or clip.problem
            speaker = normalise(clip.id.rpartition("/")[0]) if by_speaker else clip.speaker
            text = UNKNOWN if text.lower() in (UNKNOWN, UNKNOWN_FOLDER) else text
            clip = replace(clip, text=text, speaker=speaker, problem=problem if labelled else "")
        relabelled.append(clip)
    if labelled:
        _tell_of_sidecars(folder, relabelled, sidecars)
    return relabelled


def _tell_of_sidecars(folder: str, clips: list[Clip], sidecars: dict[str, Sidecar]) -> None:
    """A plain .lab in a speaker's folder leaves no doubt. A .txt may hold notes, and timed labels may be phones."""
    if not any(sidecar.text for sidecar in sidecars.values()):
        raise HmmasrError(
            f"{next(iter(sidecars.values())).problem} No other text file beside the clips has words either; "
            'to take the subfolders for the words, give --pattern "{text}/*".'
        )
    for clip in clips:
        sidecar = sidecars.get(clip.path)
        if not sidecar or not sidecar.text:
            continue
        depth = clip.id.count("/")
        plain_layout = depth == 1 and clip.speaker and sidecar.path.lower().endswith(".lab")
        if sidecar.timed or (depth and not plain_layout):
            how = ", without their times and pauses" * sidecar.timed
            who = f", spoken by {clip.speaker!r}" * bool(clip.speaker)
            warn(
                f"{folder}: the texts are read from the files beside the clips{how}, so {clip.id} says "
                f'{clip.text[:60]!r}{who}. To go by the names instead, give a --pattern such as "{{text}}/*".'
            )
            return


def _check_layout(folder: str, names: list[str]) -> None:
    """Warn where the subfolders may not be the words that the user has in mind."""
    words = sorted({name.partition("/")[0] for name in names if "/" in name})
    beside = sorted(os.listdir(folder))
    subfolders = [name for name in beside if not _ignored(name) and os.path.isdir(os.path.join(folder, name))]
    if empty := [name for name in map(readable, subfolders) if name not in words]:
        warn(f"{folder}: no clips are in {some(name + '/' for name in empty)}. Add recordings, or remove the folder.")
    if all(name.count("/") > 1 for name in names):
        warn(
            f"{folder}: the words are taken to be {some(words)}, but the clips lie deeper, as in {names[0]}. "
            'If those are not the words, give an inner folder, or a pattern such as "{speaker}/{text}/*".'
        )
    elif len(words) == 1 and (lists := [name for name in beside if name.lower().endswith((".tsv", ".csv"))]):
        warn(f"{folder}: every clip is taken to say {words[0]!r}. If not, give a manifest: {some(lists)}.")
