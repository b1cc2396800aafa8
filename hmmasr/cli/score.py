import json
import os
from collections.abc import Sequence
from itertools import combinations
from pathlib import Path

import click

from hmmasr.cli import options
from hmmasr.errors import UsageError, some, warn
from hmmasr.reports.html import format_html
from hmmasr.reports.score_comparison import format_systems, format_verdict, systems_json
from hmmasr.reports.score_csv import format_csv
from hmmasr.reports.score_text import format_report
from hmmasr.scoring.advice import error_advice, unit_advice
from hmmasr.scoring.comparison import compare_all
from hmmasr.scoring.detection import READABLE
from hmmasr.scoring.pairing import naming, read_pairs
from hmmasr.scoring.report import UNITS, score
from hmmasr.scoring.transcripts import describe_source
from hmmasr.store.files import write_file

FORMAT = click.Choice(READABLE)


@click.command()
@click.argument("ref", type=options.PATH)
@click.argument("hyps", metavar="HYP...", type=options.PATH, nargs=-1, required=True)
@click.option("--json", "as_json", is_flag=True, help="Print every figure as one JSON object.")
@click.option(
    "--html", type=options.PATH, metavar="FILE", help="Also write a web page where you can listen to the errors."
)
@click.option("--csv", type=options.PATH, metavar="FILE", help="Also write a row for each clip, for spreadsheets.")
@click.option("--unit", type=click.Choice(UNITS), show_default="word", help="Count errors in words or in characters.")
@click.option("--ignore-punctuation", is_flag=True, help="Remove punctuation from both sides first.")
@click.option("--case-sensitive", is_flag=True, help="Count Yes for yes as an error.")
@click.option("--sclite", is_flag=True, help="Align with sclite's costs, even where that counts more errors.")
@click.option("--ref-format", type=FORMAT, show_default="detected", help="The format of REF; plain has no ids.")
@click.option("--hyp-format", type=FORMAT, show_default="detected", help="The format of every HYP.")
@options.pattern
@options.quiet
def command(
    ref: Path,
    hyps: tuple[Path, ...],
    as_json: bool,
    html: Path | None,
    csv: Path | None,
    unit: str | None,
    ignore_punctuation: bool,
    case_sensitive: bool,
    sclite: bool,
    ref_format: str | None,
    hyp_format: str | None,
    pattern: str | None,
    quiet: bool,
) -> None:
    """Compare recognized words with the right ones.

    REF holds the right words: a corpus, a features folder or a transcript file. HYP is a transcript file, such as
    `recognize` writes, or - for standard input. Give several HYP files to see which systems differ significantly.

    \b
    Example:
      hmmasr recognize model test -o hyp.tsv
      hmmasr score test hyp.tsv --html report.html
    """
    _check_files([ref, *hyps], [path for path in (html, csv) if path])
    references, systems = read_pairs(ref, hyps, pattern, ref_format, hyp_format)
    names, reports = [describe_source(hyp) for hyp in hyps], []
    for name, hypotheses in zip(names, systems, strict=True):
        with naming(name, ref):
            report = score(references, hypotheses, case_sensitive, sclite, unit or "word", ignore_punctuation)
        if report.missing:
            warn(f"{name} lacks {len(report.missing)} of the references; they count as wrong: {some(report.missing)}")
        if report.extra:
            warn(f"{ref} lacks {len(report.extra)} of the ids in {name}; they are not counted: {some(report.extra)}")
        reports.append(report)
    first = reports[0]
    for advice in (unit_advice(first) if unit is None else []) + next(filter(None, map(error_advice, reports)), []):
        warn(advice)

    figures, text, verdict = first.to_json(), format_report(first), ""
    if pairs := compare_all(reports):
        figures |= systems_json(names, reports, pairs)
        text, verdict = format_systems(names, reports, pairs), format_verdict(names, pairs, first.unit)
    if html:
        write_file(html, format_html(first, f"{names[0]} against {ref}", verdict))
    if csv:
        write_file(csv, format_csv(*reports))
    click.echo(json.dumps(figures, ensure_ascii=False, indent=2) if as_json else text)


def _check_files(inputs: Sequence[Path], outputs: Sequence[Path]) -> None:
    taken = [path.resolve() for path in inputs]
    for output in outputs:
        if output.resolve() in taken:
            raise UsageError(f"{output} is given twice, and would be overwritten. Choose another name for the report.")
        taken.append(output.resolve())
    if [str(path) for path in inputs].count("-") > 1:
        raise UsageError("standard input (-) can be read only once. Save the other transcript to a file.")
    for one, other in combinations(filter(os.path.isfile, inputs), 2):
        if one.samefile(other):
            remedy = "Give the right words first" if one is inputs[0] else "Give each system's own file"
            warn(f"{other} is compared with itself, so there can be no errors. {remedy}.")
            break
