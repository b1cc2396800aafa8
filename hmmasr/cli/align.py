from functools import partial
from pathlib import Path

import click

from hmmasr.cli import options
from hmmasr.decoding.batch import SLOW_CLIPS_A_TASK
from hmmasr.decoding.inputs import list_utterances
from hmmasr.decoding.task import with_lexicon
from hmmasr.decoding.transcribed import doubtful, find_times, spelled
from hmmasr.errors import HmmasrError, some, warn
from hmmasr.jobs import Workers, chunks
from hmmasr.models.repository import load_model, require_hmm
from hmmasr.reports.alignments import check_folder, write_alignments


@click.command()
@click.argument("model_path", metavar="MODEL", type=options.PATH)
@click.argument("corpus", type=options.PATH)
@options.output("DIR", "The folder for words.ctm, phones.ctm and a TextGrid a clip.")
@click.option("--lexicon", type=options.PATH, metavar="FILE", help="Pronunciations of words that the model lacks.")
@click.option("--force", is_flag=True, help="Replace TextGrids that are already there.")
@options.pattern
@options.jobs
@options.skip_bad
@options.quiet
def command(
    model_path: Path,
    corpus: Path,
    output: Path,
    lexicon: Path | None,
    force: bool,
    pattern: str | None,
    jobs: int | None,
    skip_bad: bool,
    quiet: bool,
) -> None:
    """Find when each word of CORPUS's transcripts is said, and each phone if the model has phones.

    \b
    Example:
      hmmasr align model data/demo/test -o alignments
    """
    check_folder(output)
    refusal = "templates have no states to align with. Use a model from train or train-hmm."
    model = require_hmm(load_model(model_path), refusal)
    if lexicon:
        model = with_lexicon(model, lexicon)[0]
    utterances = list_utterances([corpus], model.front_end, pattern, labelled=True)
    words = spelled(model, utterances, corpus)
    tasks = chunks([(utterance, words[utterance.text]) for utterance in utterances], SLOW_CLIPS_A_TASK)
    with Workers(jobs, None, quiet) as workers:
        found = [clip for part in workers.map(partial(find_times, model), tasks, "aligning") for clip in part]
        aligned = [clip for clip in found if not clip.problem]
        if not aligned:
            raise HmmasrError(f"no clip is usable. The first: {found[0].problem}")
        write_alignments(output, aligned, force)
        workers.say(f"{output}: {len(aligned)} clips aligned")
    if doubts := [f"{clip.id} ({clip.confidence:.2f})" for clip in doubtful(aligned)]:
        warn(
            f"{len(doubts)} of {len(aligned)} clips do not sound like their text, so their times may be wrong: "
            f"{some(doubts, 20)}. Listen to them. The last column of words.ctm is each word's confidence."
        )
    options.finish([clip.problem for clip in found if clip.problem], skip_bad)
