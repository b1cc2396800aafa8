"""A corpus that is a Kaldi data directory: wav.scp, and optionally text, utt2spk and segments."""

import os
import re

from hmmasr.corpus.clip import Clip
from hmmasr.corpus.manifest import Listing, read_channel, read_span
from hmmasr.corpus.paths import Locator
from hmmasr.errors import HmmasrError, some, warn
from hmmasr.textfile import read_lines

Table = dict[str, tuple[str, str]]  # id -> (file and line, the rest of the line)


def read_kaldi(folder: str, labelled: bool, check_files: bool) -> list[Clip]:
    recordings, texts, speakers, segments = (
        _table(folder, name) for name in ("wav.scp", "text", "utt2spk", "segments")
    )
    if not recordings:
        raise HmmasrError(f"{os.path.join(folder, 'wav.scp')}: it lists no recordings. Add lines of an id and a path.")
    if not segments and os.path.exists(empty := os.path.join(folder, "segments")):
        raise HmmasrError(f"{empty}: it lists no segments. Fill it in, or remove it to use whole recordings.")
    if labelled and not texts:
        raise HmmasrError(f"{folder}: the file 'text' is missing or empty. Add one with lines of an id and its words.")
    for place, target in recordings.values() if check_files else ():
        if target.endswith("|") or target.startswith("|") or re.search(r"\.ark:\d+$", target):
            raise HmmasrError(
                f"{place}: {target!r} is a command or an archive entry; hmmasr never runs or opens those. "
                "Give the path of the audio file: FLAC, SPHERE and other formats need no conversion."
            )
    # Kaldi takes paths from where its scripts run: the working directory, which is two levels above data/train.
    # Published corpora also keep train/ beside their audio.
    parent = os.path.join(folder, os.pardir)
    listing = Listing(Locator(folder, os.curdir, os.path.join(parent, os.pardir), parent), labelled)
    utterances = segments or recordings
    for id, (place, rest) in utterances.items():
        recording, start, end, channel = id, None, None, None
        if segments:
            fields = rest.split()
            if len(fields) not in (3, 4):
                raise HmmasrError(
                    f"{place}: expected an utterance id, a recording id, a start, an end and perhaps a channel."
                )
            recording, (start, end) = fields[0], read_span(fields[1], fields[2], place)
            channel = read_channel("".join(fields[3:]), place, first=0)
        path, text, speaker = _get(recordings, recording), _get(texts, id), _get(speakers, id)
        listing.add(place, Clip(id, re.sub(r'^"(.*)"$', r"\1", path), text, speaker, start, end, channel=channel))
    for id, (place, text) in texts.items():
        if id not in utterances:
            listing.add(place, Clip(id, "", text, _get(speakers, id)))
    nameless = [id for id in utterances if not _get(speakers, id)]
    if nameless and os.path.exists(utt2spk := os.path.join(folder, "utt2spk")):
        warn(f"{utt2spk}: no speaker is given for {some(nameless)}.")
    return listing.finish(folder, check_files)


def _get(table: Table, id: str) -> str:
    return table[id][1] if id in table else ""


def _table(folder: str, name: str) -> Table:
    path = os.path.join(folder, name)
    table: Table = {}
    for number, line in read_lines(path, f"Kaldi {name} file") if os.path.lexists(path) else ():
        id, *rest = line.split(maxsplit=1)
        if id == "#":
            continue
        if id in table:
            raise HmmasrError(
                f"{path}, line {number}: the id {id!r} was already used on {table[id][0].rpartition(', ')[2]}. "
                "Remove one of the lines."
            )
        table[id] = f"{path}, line {number}", "".join(rest)
    return table
