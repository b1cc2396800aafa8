"""Plots of a recognizer's answers: its confusions, and what rejection costs."""

from collections import Counter
from pathlib import Path

import numpy as np

from hmmasr.errors import HmmasrError, some, warn
from hmmasr.models.repository import load_model
from hmmasr.reports.html import MATRIX_WORDS
from hmmasr.reports.plots.figure import BLUE, GREY, ORANGE, WIDTH, Figure, label
from hmmasr.reports.score_text import NOTHING
from hmmasr.scoring.pairing import naming, read_pairs
from hmmasr.scoring.report import Report, score
from hmmasr.textfile import shown_width

CELL_INCHES = 0.15  # the least that holds a row of text
OTHER = "(another word)"  # stands for the words that the matrix has no room for


def confusions(figure: Figure, ref: Path, hyp: Path, pattern: str | None = None) -> None:
    """Right answers are blue by their share of the row; errors are orange by their count, so that few still show."""
    from matplotlib import colormaps

    report = _score(ref, hyp, pattern)
    if report.missing:
        warn(f"{hyp} lacks {len(report.missing)} of the references, so nothing was heard for: {some(report.missing)}")
    errors = Counter(dict.fromkeys(report.by_word, 0))
    for said, heard, count in report.confusions:
        errors.update(dict.fromkeys(filter(None, (said, heard)), count))
    if not errors:
        raise HmmasrError(f"there is no word in {ref} or {hyp}, so there is no confusion matrix to draw.")
    words = sorted(word for word, _ in errors.most_common(MATRIX_WORDS))
    rest, pairs = set(errors) - set(words), Counter[tuple[str | None, str | None]]()
    for (said, heard), count in report.pairs.items():
        if said not in rest:
            pairs[said, OTHER if heard in rest else heard] += count
    rows = [*words, *[None] * bool(report.total.insertions)]
    columns = [*words, *[OTHER] * bool(rest), *[None] * bool(report.total.deletions)]
    counts = np.array([[pairs[said, heard] for heard in columns] for said in rows])
    right = np.array([[said == heard for heard in columns] for said in rows])
    depth = np.where(right, counts / counts.sum(axis=1, keepdims=True).clip(1), counts / counts[~right].max(initial=1))
    colours = np.where(right[..., None], *(colormaps[name](0.2 + 0.4 * depth) for name in ("Blues", "Oranges")))
    colours[counts == 0] = 1

    cell = np.clip(5 / len(words), CELL_INCHES, 0.5)
    longest = 0.08 * max(shown_width(label(word or NOTHING, 24)) for word in rows + columns)  # inches
    margin = 0.8 + longest
    figure.set_size_inches(max(5, cell * len(columns) + margin), cell * len(rows) + margin + 0.4)
    axes = figure.subplots()
    axes.imshow(colours, origin="upper", aspect="equal", interpolation="nearest")
    for row, column in np.argwhere(counts):
        shown = str(counts[row, column])
        size = min(9, 100 * cell / max(2, len(shown)))
        axes.text(column, row, shown, ha="center", va="center", fontsize=size, in_layout=False)
    axes.set_xticks(
        range(len(columns)), [label(word or NOTHING, 24) for word in columns], rotation=90 * (longest > cell)
    )
    axes.set_yticks(range(len(rows)), [label(word or NOTHING, 24) for word in rows])
    for rule, names in (axes.axvline, columns), (axes.axhline, rows):
        for edge in range(0, len(names), 5 if len(words) > 20 else 1):
            rule(edge - 0.5, color="#dddddd", linewidth=0.5)
    axes.spines[:].set(visible=True, color=GREY)
    axes.set(xlabel="Heard", ylabel="Said")
    cut = f": the {len(words)} most confused of {len(errors)} words" * (len(words) < len(errors))
    figure.suptitle(f"Confusions in {label(hyp)}{cut}")


def rejection(figure: Figure, ref: Path, hyp: Path, source: Path | None = None, pattern: str | None = None) -> None:
    """Clips of unknown words should be rejected. Where there are none, wrong answers take their place."""
    results, model = _score(ref, hyp, pattern).results, load_model(source) if source else None
    judged = [result for result in results if result.confidence is not None]
    if not judged:
        raise HmmasrError(f"{hyp} gives no confidences. Write it with `hmmasr recognize` as tsv or jsonl.")
    if left_out := [result.reference.id for result in results if result.confidence is None]:
        warn(f"{hyp} has no confidence for {len(left_out)} of the clips, so they are left out: {some(left_out)}")
    known = {word for text in model.words for word in text.casefold().split()} if model else None
    unwanted = np.array(
        [one.unknown or bool(known and set(one.reference.text.casefold().split()) - known) for one in judged]
    )
    bad, good = "unknown clips", "known clips"
    if not unwanted.any():
        unwanted, bad, good = np.array([not one.correct for one in judged]), "wrong answers", "right answers"
    if unwanted.all() or not unwanted.any():
        raise HmmasrError(
            f"{ref}: a trade-off needs both clips to accept and clips to reject. Test on the model's words and on "
            "others, and either put those in an _unknown_ folder or give the MODEL too."
        )
    confidences = np.array([one.confidence for one in judged], float)

    def rates(thresholds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Percent false accepts and false rejects, each (thresholds,). A confidence below a threshold is rejected."""
        below = [np.searchsorted(np.sort(confidences[side]), thresholds) / side.sum() for side in (unwanted, ~unwanted)]
        return 100 - 100 * below[0], 100 * below[1]

    thresholds = np.append(np.unique(np.append(confidences, [0, 1])), np.nextafter(1, 2))
    accepts, rejects = rates(thresholds)
    figure.set_size_inches(WIDTH, 4)
    left, right = figure.subplots(1, 2)
    left.plot(rejects, accepts, color="black", clip_on=False)
    left.set(xlabel="False rejects (%)", ylabel="False accepts (%)", xlim=(-2, 102), ylim=(-2, 102))
    right.step(thresholds, accepts, color=ORANGE, label=f"false accepts, of {unwanted.sum()} {bad}")
    right.step(thresholds, rejects, color=BLUE, label=f"false rejects, of {(~unwanted).sum()} {good}")
    right.set(xlabel="Threshold", ylabel="Share (%)", ylim=(-2, 102))
    if model:
        threshold = model.calibration.threshold
        accept, reject = rates(np.array([threshold]))
        name = f"the model's threshold, {threshold:.2f}: {accept[0]:.1f}% false accepts, {reject[0]:.1f}% false rejects"
        left.plot(reject, accept, "o", color=GREY, label=name)
        right.axvline(threshold, color=GREY, linestyle="dashed")
    for axes in left, right:
        axes.grid(color="#eeeeee")
    figure.legend(loc="outside lower center")
    figure.suptitle(f"Rejection in {label(hyp)}")


def _score(ref: Path, hyp: Path, pattern: str | None) -> Report:
    references, (hypotheses,) = read_pairs(ref, [hyp], pattern)
    with naming(hyp, ref):
        return score(references, hypotheses)
