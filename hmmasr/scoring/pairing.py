"""References and hypotheses read together, since how one file is read may depend on the other."""

import os
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from hmmasr.corpus.clip import Clip
from hmmasr.errors import HmmasrError, warn
from hmmasr.features.labels import exported_entries
from hmmasr.scoring import timed
from hmmasr.scoring.detection import STM, UNMARKED, may_be_spoken, probably_have_ids, surely_have_ids
from hmmasr.scoring.hypothesis import Hypothesis
from hmmasr.scoring.references import as_clips, open_references
from hmmasr.scoring.transcripts import TranscriptFile, describe_source
from hmmasr.textfile import FilePath, normalise, split_lines

Systems = list[list[Hypothesis]]  # the hypotheses of each file
Utterance = TypeVar("Utterance", Clip, Hypothesis)


def read_pairs(
    ref: FilePath,
    hyps: Sequence[FilePath],
    pattern: str | None = None,
    ref_format: str | None = None,
    hyp_format: str | None = None,
) -> tuple[list[Clip], Systems]:
    """The references and each file's hypotheses, with ids by which `score` can match them."""
    for hyp in filter(os.path.isdir, hyps):
        raise HmmasrError(
            f"{hyp}: this is a folder, but the hypotheses must be a file that `recognize` wrote. "
            "The right words come first: hmmasr score CORPUS HYP."
        )
    source = open_references(ref, pattern, ref_format)
    expected = _first_words(source)
    files = [TranscriptFile.open(hyp, "hypothesis file", hyp_format, expected) for hyp in hyps]
    _check_roles(source, files)
    if isinstance(source, TranscriptFile) and source.format == UNMARKED:
        source = source.read_as(_settle_format(source, files))
    if not isinstance(source, TranscriptFile):
        references, systems = _by_id(source, files)
    elif source.format == "stm" and all(file.format == "ctm" or not file.lines for file in files):
        references, systems = _by_time(source, files)
    elif source.format == "plain":
        references, systems = _by_line(source, files)
    else:
        references, systems = _by_id(source, files)
    if not references:
        raise HmmasrError(
            f"{describe_source(ref)}: there are no references in it. Give a corpus or a transcript of the right words."
        )
    return references, systems


@contextmanager
def naming(hyp: FilePath, ref: FilePath) -> Iterator[None]:
    """Put the names of both files before an error that concerns the two."""
    try:
        yield
    except HmmasrError as error:
        raise HmmasrError(f"{describe_source(hyp)} against {describe_source(ref)}: {error}") from error


def _first_words(source: list[Clip] | TranscriptFile) -> set[str]:
    """The ids that the references have, or would have if each line began with one."""
    if isinstance(source, TranscriptFile) and source.format in ("mlf", "stm", "ctm", UNMARKED):
        return {line.split()[0] for line in source.bare_lines}
    return {clip.id for clip in as_clips(source)}


def _check_roles(source: list[Clip] | TranscriptFile, files: Sequence[TranscriptFile]) -> None:
    """Swapped files give a plausible figure, with insertions for deletions."""
    if not isinstance(source, TranscriptFile) or source.format not in ("tsv", "jsonl", "ctm"):
        return
    recognized = source.format == "ctm" or any(row.confidence for row in source.rows())
    if recognized and (given := next((file for file in files if file.format in ("manifest", "stm")), None)):
        warn(f"{source.path} looks like hypotheses, and {given.path} like references. The right words come first.")


def _settle_format(ref: TranscriptFile, files: Sequence[TranscriptFile]) -> str:
    """The format of references that are lines of words, which may begin with ids."""
    formats = {file.format for file in files}
    if formats == {"ctm"} and ref.lines and all(STM.fullmatch(normalise(line)) for line in ref.bare_lines):
        warn(f"{ref.path} is read as STM with times in whole seconds. If they are words, give --ref-format kaldi.")
        return "stm"
    if formats != {UNMARKED}:
        return "plain" if "plain" in formats else "kaldi"
    named = surely_have_ids(ref.bare_lines)
    if not ref.lines or (named and not may_be_spoken(ref.bare_lines)):
        return "kaldi"
    first = ref.bare_lines[0].split()[0]
    for file in () if named else files:
        has_ids = len(file.lines) > 1 and surely_have_ids(file.bare_lines) and not may_be_spoken(file.bare_lines)
        if has_ids and _first_words(file).isdisjoint(_first_words(ref)):
            raise HmmasrError(
                f"the lines of {file.path} begin with ids, and those of {ref.path} do not. To pair them in order, "
                "give --ref-format plain and --hyp-format kaldi."
            )
    if named or probably_have_ids(ref.bare_lines, [[line for _, line in _places(file)] for file in files]):
        warn(
            f"{ref.path}: the first word of each line, such as {first!r}, is taken for an id. "
            "If it was spoken, give --ref-format plain."
        )
        return "kaldi"
    warn(
        f"{ref.path} seems to have no ids, so lines are paired in order. "
        f"If the first word of each line, such as {first!r}, is an id, give --ref-format kaldi."
    )
    return "plain"


def _by_time(ref: TranscriptFile, files: Sequence[TranscriptFile]) -> tuple[list[Clip], Systems]:
    segments, systems = timed.parse_stm(ref.lines, ref.path), []
    for file in files:
        words = timed.parse_ctm(file.lines, file.path)
        with naming(file.path, ref.path):
            systems.append(timed.segment_hypotheses(segments, words, file.path))
    return timed.segment_references(segments), systems


def _by_line(ref: TranscriptFile, files: Sequence[TranscriptFile]) -> tuple[list[Clip], Systems]:
    """An id is the number of the reference's line. A line that is blank in every file is no utterance."""
    systems = []
    for file in files:
        if file.format in (UNMARKED, "plain"):
            systems.append(_paired_lines(ref, file))
        else:
            systems.append(_in_order(as_clips(ref), file.hypotheses(), ref.path, file.path))
    said = {clip.id: clip for clip in as_clips(ref)}
    ids = sorted({*said, *(one.id for system in systems for one in system)}, key=lambda id: int(id.split()[1]))
    heard = [{one.id: one for one in system} for system in systems]
    references = [said.get(id) or Clip(id, "") for id in ids]
    return references, [[system.get(id) or Hypothesis(id, "") for id in ids] for system in heard]


def _paired_lines(ref: TranscriptFile, file: TranscriptFile) -> list[Hypothesis]:
    """A blank line is an utterance with no words, unless the files agree only without their blank lines."""
    said, heard = _places(ref), _places(file)
    last = [max((place for place, (_, line) in enumerate(lines, 1) if line), default=0) for lines in (said, heard)]
    if min(len(said), len(heard)) >= max(last) and (last[0] == last[1] or len(ref.lines) != len(file.lines)):
        pairs = zip(said, heard, strict=False)
        return [Hypothesis(f"line {number}", normalise(line)) for (number, _), (_, line) in pairs if line]
    return _in_order(as_clips(ref), file.read_as("plain").hypotheses(), ref.path, file.path)


def _places(file: TranscriptFile) -> list[tuple[int, str]]:
    """The numbered lines, blank ones too, but no comments."""
    kept = dict(file.lines)
    comments = {number for number, _ in split_lines(file.text)} - kept.keys()
    count = file.text.count("\n") + (not file.text.endswith("\n"))
    return [(number, kept.get(number, "")) for number in range(1, count + 1) if number not in comments]


def _in_order(
    references: Sequence[Clip], hypotheses: Sequence[Hypothesis], ref: object, hyp: object
) -> list[Hypothesis]:
    if len(references) != len(hypotheses):
        raise HmmasrError(
            f"{hyp} has {len(hypotheses)} lines of words and {ref} has {len(references)}, so they cannot be paired in "
            "order. Leave a blank line where nothing was heard, or start each line with an id."
        )
    return [replace(one, id=clip.id) for clip, one in zip(references, hypotheses, strict=True)]


def _by_id(source: list[Clip] | TranscriptFile, files: Sequence[TranscriptFile]) -> tuple[list[Clip], Systems]:
    systems: dict[int, list[Hypothesis]] = {}
    if isinstance(source, TranscriptFile) and source.format == "mlf":  # its wildcards need the ids of the hypotheses
        systems = {number: file.hypotheses() for number, file in enumerate(files) if file.format != "plain"}
    references = as_clips(source, dict.fromkeys(one.id for system in systems.values() for one in system))
    ids = dict.fromkeys(clip.id for clip in references)
    for number, file in enumerate(files):
        if file.format == "plain":
            systems[number] = _in_order(references, file.hypotheses(), "the reference", file.path)
        elif number not in systems:
            systems[number] = file.hypotheses(ids)
    if isinstance(source, TranscriptFile):
        references = _unexported(references, source, {one.id for system in systems.values() for one in system})
        if source.format == "stm":
            warn(
                f"{source.path} is read as STM, and whole recordings are scored. To score its segments, give the "
                "hypotheses as CTM. If it is not STM, name its format with --ref-format."
            )
    known = {clip.id for clip in references}
    return references, [_unexported(systems[number], file, known) for number, file in enumerate(files)]


def _unexported(utterances: list[Utterance], file: TranscriptFile, other_ids: Collection[str]) -> list[Utterance]:
    """In a folder that `export-features` wrote, clips go by keys. Unless the other side does too, restore their ids."""
    if file.format not in ("mlf", "kaldi", UNMARKED) or any(one.id in other_ids for one in utterances):
        return utterances
    entries = exported_entries(Path(file.path).parent)
    if any(Path(id).name in entries for id in other_ids) or not all(one.id in entries for one in utterances):
        return utterances
    return [replace(one, id=entries[one.id].id) for one in utterances if not entries[one.id].copy_of]
