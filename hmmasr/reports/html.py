"""A score report as one web page that needs no other file."""

import base64
import io
import json
from collections import Counter
from collections.abc import Iterable, Sequence
from html import escape
from importlib.resources import files
from string import Template
from typing import Any

from hmmasr.corpus.clip import Clip
from hmmasr.errors import ClipError, some, warn
from hmmasr.reports.score_text import NOTHING, speaker_columns, speaker_rows, summary_rows, word_columns, word_rows
from hmmasr.scoring.report import Report

AUDIO_BYTES = 25_000_000
MATRIX_WORDS = 120
_PLAYBACK_RATE = 16_000
_BINS = 10
_COMMONEST = 12


def format_html(report: Report, title: str, note: str = "", audio_bytes: int = AUDIO_BYTES) -> str:
    """`note` is plain text to show under the summary. The errors' audio is embedded until it fills `audio_bytes`."""
    cards = "".join(
        f"<div><h3>{escape(name)}</h3><b>{escape(figure)}</b><p>{escape(detail)}</p></div>"
        for name, figure, detail in summary_rows(report)
    )
    errors, audio_note = _errors(report, audio_bytes)
    return Template(files("hmmasr.reports").joinpath("html_page.html").read_text(encoding="utf-8")).substitute(
        title=escape(title),
        cards=cards,
        note=escape(note),
        matrix=_matrix(report),
        words=_table(word_columns(report.unit), (map(escape, row) for row in word_rows(report))),
        speakers=_table(speaker_columns(report.unit), (map(escape, row) for row in speaker_rows(report)))
        or "<p>The references name no speakers.</p>",
        confidence=_confidence(report) or "<p>The hypotheses carry no confidence.</p>",
        audio_note=escape(audio_note),
        errors=json.dumps(errors).replace("<", "\\u003c"),  # so that no label can close the script element
    )


def _table(header: Sequence[str], rows: Iterable[Iterable[str]]) -> str:
    """The cells are HTML."""
    body = "".join(f"<tr>{''.join(f'<td>{cell}</td>' for cell in row)}</tr>\n" for row in rows)
    head = "".join(f"<th>{name}</th>" for name in header)
    return body and f'<div class="scroll"><table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table></div>'


def _matrix(report: Report) -> str:
    involved = Counter(dict.fromkeys(report.by_word, 0))
    for said, heard, count in report.confusions:
        involved.update({word: count for word in (said, heard) if word})
    words = sorted(word for word, _ in involved.most_common(MATRIX_WORDS))
    spoken = {said for said, _ in report.pairs}
    rows = [word for word in [*words, None] if word in spoken]
    columns = [*words, *[None] * bool(report.total.deletions)]
    worst = max((count for _, _, count in report.confusions), default=1)

    def button(said: str | None, heard: str | None, count: int, spelled_out: bool) -> str:
        pair = escape(json.dumps([said, heard]))
        tip = escape(f"{said or NOTHING} \N{RIGHTWARDS ARROW} {heard or NOTHING}: {count}")
        shade = f"--share:{0.15 + 0.6 * count / worst:.2f}"
        return f'<button data-pair="{pair}" title="{tip}" style="{shade}">{tip if spelled_out else count}</button>'

    def cell(said: str | None, heard: str | None) -> str:
        if not (count := report.pairs[said, heard]):
            return "<td></td>"
        return f'<td class="hit">{count}</td>' if said == heard else f"<td>{button(said, heard, count, False)}</td>"

    head = "".join(f"<th><span>{escape(word or NOTHING)}</span></th>" for word in columns)
    body = "".join(
        f"<tr><th>{escape(said or NOTHING)}</th>{''.join(cell(said, heard) for heard in columns)}</tr>\n"
        for said in rows
    )
    cut = f"<p>Showing the {len(words)} most confused of {len(involved)} words.</p>" * (len(words) < len(involved))
    table = f'<table id="matrix"><thead><tr><th></th>{head}</tr></thead><tbody>{body}</tbody></table>'
    commonest = " ".join(button(*confusion, True) for confusion in report.confusions[:_COMMONEST])
    return f'<div id="commonest">{commonest}</div>{cut}<div class="scroll">{table}</div>'


def _confidence(report: Report) -> str:
    counts = Counter(
        (min(int(result.confidence * _BINS), _BINS - 1), result.correct)
        for result in report.results
        if result.confidence is not None
    )
    rows, kept, kept_right = [], 0, 0
    for step in sorted({step for step, _ in counts}, reverse=True):
        right, wrong = counts[step, True], counts[step, False]
        kept, kept_right = kept + right + wrong, kept_right + right
        share = f"{100 * right / (right + wrong):.1f}%"
        bar = f'{share} <span class="bar"><span style="width:{share}"></span></span>'
        above = f"{100 * kept / counts.total():.1f}%", f"{100 * kept_right / kept:.1f}%"
        rows.append((f"{step / _BINS:.1f} to {(step + 1) / _BINS:.1f}", str(right), str(wrong), bar, *above))
    return _table(("Confidence", "Right", "Wrong", "Accuracy", "Share this sure or surer", "Their accuracy"), rows)


def _errors(report: Report, room: int) -> tuple[list[dict[str, Any]], str]:
    """The most confident errors come first: they are the likeliest to be wrong labels."""
    wrong = sorted((r for r in report.results if not r.correct), key=lambda result: -(result.confidence or 0))
    rows, problems, left_out = [], [], 0
    for result in wrong:
        clip, audio = result.reference, ""
        try:
            audio = _playable(clip) if clip.path and room > 0 else ""
        except ClipError as error:
            problems.append(str(error))
        else:
            room -= len(audio)
            if clip.path and (room < 0 or not audio):
                audio, left_out = "", left_out + 1
        shown = {"id": clip.id, "speaker": clip.speaker, "confidence": result.confidence, "pairs": result.pairs}
        rows.append({**shown, "missing": result.hypothesis is None, "audio": audio})
    notes = [f"To keep the page small, the audio of the last {left_out} is left out."] if left_out else []
    if problems:
        warn(f"{len(problems)} clips cannot be played in the report: {some(problems, 2)}")
        notes.append(f"The audio of {len(problems)} could not be read.")
    if wrong and not any(result.reference.path for result in wrong):
        notes.append("To hear them, score against the corpus instead of a transcript.")
    return rows, " ".join(notes)


def _playable(clip: Clip) -> str:
    """Base64 of FLAC, whatever the clip's own format: browsers play few of those, and no excerpts."""
    import soundfile

    from hmmasr.audio.resample import resample

    samples, rate = clip.audio()
    if rate != _PLAYBACK_RATE // 2:
        samples, rate = resample(samples, rate, _PLAYBACK_RATE), _PLAYBACK_RATE
    encoded = io.BytesIO()
    soundfile.write(encoded, samples / abs(samples).max(initial=1.0), rate, format="FLAC", subtype="PCM_16")
    return base64.b64encode(encoded.getvalue()).decode()
