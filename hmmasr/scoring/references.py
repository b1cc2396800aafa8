"""What was really said, from a corpus, a features folder or a transcript file."""

import os
import warnings
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

from hmmasr.corpus.clip import UNKNOWN, UNKNOWN_FOLDER, Clip
from hmmasr.corpus.read import is_audio, read_corpus
from hmmasr.errors import HmmasrError, HmmasrWarning, some, warn
from hmmasr.features.folder import FeatureFolder
from hmmasr.language.ngram import BEGIN, END
from hmmasr.scoring import timed
from hmmasr.scoring.detection import UNMARKED, probably_have_ids, surely_have_ids
from hmmasr.scoring.transcripts import TranscriptFile, rereadable
from hmmasr.store.artifact import kind_of
from hmmasr.textfile import FilePath


def open_references(
    path: FilePath, pattern: str | None = None, format: str | None = None
) -> list[Clip] | TranscriptFile:
    """The clips of a corpus or features folder, or a transcript file, whose reading may depend on the hypotheses."""
    if os.path.isdir(path) and kind_of(Path(path)) == "features":
        rows = [row for row in FeatureFolder.open(Path(path)).rows if not row.copy_of]
        if not any(row.text for row in rows):
            raise HmmasrError(f"{path}: these features have no texts. Give the corpus or a transcript instead.")
        return [Clip(row.id, row.source, row.text, row.speaker, row.start, row.end) for row in rows]
    with rereadable(path) as source, warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".* differ only in", HmmasrWarning)  # true of training, not of scoring
        if not (os.path.isdir(source) or is_audio(source) or Path(source).name == "wav.scp"):
            file = TranscriptFile.open(source, "transcript", format)
            if file.format != "manifest":
                return file
            warnings.filterwarnings("ignore", ".* is not UTF-8", HmmasrWarning)  # given just now
        return _corpus_clips(source, pattern)


def read_references(path: FilePath, pattern: str | None = None) -> list[Clip]:
    """A clip's path is empty when the file does not lead to audio. Augmented copies are left out."""
    return as_clips(open_references(path, pattern))


def as_clips(references: list[Clip] | TranscriptFile, ids: Collection[str] = ()) -> list[Clip]:
    """`ids` are those of the hypotheses, for which wildcards may stand."""
    if not isinstance(references, TranscriptFile):
        return references
    rows = references.rows(ids)
    return [Clip(row.id, "", UNKNOWN if row.text == UNKNOWN_FOLDER else row.text, row.speaker) for row in rows]


def read_sentences(path: FilePath, pattern: str | None = None, format: str | None = None) -> list[list[str]]:
    """The words of each utterance of what `read_references` reads, or of each line of plain text."""
    source = open_references(path, pattern, format)
    if isinstance(source, TranscriptFile) and source.format == UNMARKED:
        source = source.read_as("kaldi" if _starts_with_ids(source) else "plain")
    if isinstance(source, TranscriptFile) and source.format == "stm":
        source = timed.segment_references(timed.parse_stm(source.lines, source.path))
    lines = [clip.text.split() for clip in as_clips(source)]
    sentences = [[word for word in words if word.lower() not in (BEGIN, END)] for words in lines]
    sentences = [[UNKNOWN if word.lower() == UNKNOWN else word for word in words] for words in sentences]
    if not (sentences := [words for words in sentences if words and words != [UNKNOWN]]):
        raise HmmasrError(f"{path}: there are no sentences in it. Give a corpus, or text with one sentence a line.")
    return sentences


def _starts_with_ids(file: TranscriptFile) -> bool:
    lines = file.bare_lines
    firsts = [line.split()[0] for line in lines]
    if len(set(firsts)) < max(len(firsts), 2) or not (surely_have_ids(lines) or probably_have_ids(lines)):
        return False
    warn(
        f"{file.path}: the first word of each line, such as {firsts[0]}, is taken for an id and left out. "
        "If it is a word, give --format plain."
    )
    return True


def _corpus_clips(path: FilePath, pattern: str | None) -> list[Clip]:
    clips = read_corpus(path, pattern, check_files=False)
    # In a list, no text is an empty reference. In a folder, it is a file that lies outside the layout.
    if os.path.isdir(path) and not Path(path, "wav.scp").exists():
        if strays := [clip.problem for clip in clips if not clip.text]:
            warn(f"{len(strays)} clips have no text and are left out: {some(strays, 2)}")
        return [clip for clip in clips if clip.text]
    return [replace(clip, problem="") if os.path.isfile(clip.path) else clip for clip in clips]
