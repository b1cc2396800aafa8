import json
import sys
from itertools import groupby, pairwise
from pathlib import Path
from types import SimpleNamespace
from xml.etree import ElementTree

import numpy as np
import pytest
import soundfile
from scipy.signal import find_peaks, lfilter
from scipy.spatial.distance import cdist
from scipy.special import logsumexp

import hmmasr
from hmmasr.models.codebook import load_codebook
from hmmasr.models.network import transcript_network
from hmmasr.models.repository import load_model
from hmmasr.models.words import state_transitions
from hmmasr.reports.plots.figure import new_figure
from hmmasr.reports.plots.inputs import features_of
from hmmasr.reports.plots.kinds import PLOTS, draw

pytest.importorskip("matplotlib")

RATE = 8000
WORDS = {"$x$": (400, 1200, 2800), "<script>": (2800, 1200, 400), "はい": (1200, 400, 2000)}


def write(path, tones, seconds=0.2, seed=0):
    """Tones one after another, between quiet stretches of 0.3 s."""
    lengths = np.broadcast_to(seconds, len(tones))
    parts = [
        0.3 * np.sin(2 * np.pi * f * np.arange(round(s * RATE)) / RATE) for f, s in zip(tones, lengths, strict=True)
    ]
    samples = np.pad(np.concatenate(parts), 2400)
    soundfile.write(path, samples + 0.001 * np.random.default_rng(seed).standard_normal(len(samples)), RATE)
    return path


def plot(kind, *paths, **options):
    with new_figure() as figure:
        draw(figure, kind, paths, **options)
    return figure


def texts(axes):
    return [text.get_text() for text in axes.texts]


def table(path, rows, header="id\ttext"):
    path.write_text("\n".join([header, *("\t".join(map(str, row)) for row in rows)]), encoding="utf-8")
    return path


@pytest.fixture(scope="module")
def made(run, tmp_path_factory):
    root = tmp_path_factory.mktemp("plots")
    names = "feats", "codebook", "gmm", "discrete", "dtw", "hyp"
    made = SimpleNamespace(**{name: root / name for name in names})
    takes = [(word, take) for word in WORDS for take in range(5)]
    rows = [(write(root / f"{n}.wav", WORDS[word], 0.15 + take / 40, n), word) for n, (word, take) in enumerate(takes)]
    made.ref = table(root / "ref.tsv", rows, "path\ttext")
    made.clip = write(root / "clip.wav", WORDS["$x$"], (0.1, 0.3, 0.2), 99)
    run("extract", made.ref, "-o", made.feats, "-j1")
    run("train-codebook", made.feats, "-o", made.codebook, "--size", 8)
    run("train-hmm", made.feats, "-o", made.gmm, "--topology", "linear", "--states", 5, "--mixtures", 1, "--mmi", "-j1")
    options = "--codebook", made.codebook, "--states", 4, "--topology", "ergodic", "--duration"
    run("train-hmm", made.feats, "-o", made.discrete, *options, "-j1")
    run("train-dtw", made.feats, "-o", made.dtw, "-j1")
    answers = [(path, word if n else "はい", n / 20) for n, (path, word) in enumerate(rows)]
    table(made.hyp, answers, "id\ttext\tconfidence")
    return made


def test_endpoints_stand_at_the_ends_of_the_sound(made):
    wave, start, end = plot("waveform", made.clip).axes[0].lines
    np.testing.assert_allclose(wave.get_ydata(), soundfile.read(made.clip)[0])
    assert (start.get_xdata()[0], end.get_xdata()[0]) == pytest.approx((0.3, 0.9), abs=0.02)


def test_spectrogram_and_mel_bands_peak_at_each_tone(made):
    image = plot("spectrogram", made.clip).axes[0].images[0]
    power, (_, seconds, _, top) = image.get_array(), image.get_extent()
    filters, output = plot("mel-bank", made.clip).axes[:2]
    centres = np.linspace(*np.log1p(np.array([64, 3800]) / 700), len(filters.lines) + 2)[1:-1]  # even in mels
    peaks = [line.get_xdata()[line.get_ydata().argmax()] for line in filters.lines]
    assert peaks == pytest.approx(700 * np.expm1(centres), abs=20)
    for time, tone in zip((0.34, 0.55, 0.8), WORDS["$x$"], strict=True):
        column = int(time / seconds * power.shape[1])
        assert power[:, column].argmax() / len(power) * top == pytest.approx(tone, abs=40)
        assert output.images[0].get_array()[:, column].argmax() == abs(centres - np.log1p(tone / 700)).argmin()


def test_mfcc_shows_the_frames_that_extract_wrote(run, made, tmp_path):
    clips = table(tmp_path / "one.tsv", [(made.clip, "a")], "path\ttext")
    run("extract", clips, "-o", tmp_path / "feats", "--kind", "lpcc", "--differences", 1)
    frames = np.load(next((tmp_path / "feats").rglob("*.npy")))
    shown = np.vstack([axes.images[0].get_array() for axes in plot("mfcc", made.clip, tmp_path / "feats").axes[:2]])
    np.testing.assert_allclose(shown.T, (frames - frames.mean(axis=0)) / frames.std(axis=0), atol=1e-3)


def test_both_envelopes_find_the_formants_of_a_made_vowel(tmp_path):
    formants = np.array([700, 1700, 2800])
    poles = 0.96 * np.exp(2j * np.pi * formants / RATE)
    vowel = lfilter([1], np.poly([*poles, *poles.conj(), 0.97]).real, np.arange(4000) % 64 == 0)
    soundfile.write(tmp_path / "a.wav", vowel / abs(vowel).max() / 2, RATE)
    spectrum, cepstral, all_pole = plot("spectrum", tmp_path / "a.wav", at=0.25).axes[0].lines
    for line in cepstral, all_pole:
        hertz, level = line.get_data()
        assert hertz[find_peaks(level, prominence=6)[0]] == pytest.approx(formants, abs=80)
    assert np.mean(10 ** (all_pole.get_ydata() / 10)) == pytest.approx(np.mean(10 ** (spectrum.get_ydata() / 10)), 0.02)
    assert cepstral.get_ydata().mean() == pytest.approx(spectrum.get_ydata().mean(), abs=0.5)


def test_cells_and_distortion_agree_with_brute_force(made):
    codebook, _ = load_codebook(made.codebook)
    frames = np.concatenate([np.load(file) for file in made.feats.rglob("*.npy")])
    squares = cdist((frames - codebook.mean) / codebook.scale, codebook.codewords[0], "sqeuclidean")
    shares, errors = (
        axes.patches[0].get_data().values for axes in plot("codebook", made.discrete, made.feats).axes[1:]
    )
    assert shares == pytest.approx(sorted(100 * np.bincount(squares.argmin(axis=1)) / len(frames), reverse=True))
    mean = pytest.approx(squares.min(axis=1).mean(), rel=1e-4)
    assert shares @ errors / 100 == mean
    assert plot("distortion", made.codebook).axes[0].lines[0].get_xydata().tolist() == [[8, mean]]


def test_three_codewords_lie_in_their_plane_and_in_their_own_cells(run, made, tmp_path):
    run("train-codebook", made.feats, "-o", tmp_path / "three", "--size", 3)
    codewords, axes = load_codebook(tmp_path / "three")[0].codewords[0], plot("codebook", tmp_path / "three").axes[0]
    points, (left, right, bottom, top) = axes.collections[1].get_offsets(), axes.images[0].get_extent()
    np.testing.assert_allclose(cdist(points, points), cdist(codewords, codewords), atol=1e-3)
    image = axes.images[0].get_array()
    columns, rows = ((points - (left, bottom)) / (right - left, top - bottom) * len(image)).astype(int).T
    np.testing.assert_allclose(image[rows, columns], axes.collections[1].get_facecolors())


def test_the_warping_path_is_the_cheapest_through_the_distances_shown(made, tmp_path):
    for source in made.dtw, write(tmp_path / "other.wav", WORDS["$x$"]):
        figure = plot("dtw", source, made.clip)
        local, path = figure.axes[0].images[0].get_array().T, figure.axes[0].lines[0].get_xydata().astype(int)
        best = np.full(np.add(local.shape, 1), np.inf)
        best[0, 0] = 0
        for (i, j), d in np.ndenumerate(local):
            best[i + 1, j + 1] = min(best[i, j] + 2 * d, best[i, j + 1] + d, best[i + 1, j] + d)
        cost = np.diff(path, axis=0, prepend=-1).sum(axis=1) @ local[*path.T]
        assert cost == pytest.approx(best[-1, -1], rel=1e-3)
        assert float(figure.get_suptitle().split()[-1]) == pytest.approx(cost / sum(local.shape), abs=0.01)
    assert plot("dtw", made.dtw, made.clip).axes[0].get_ylabel().endswith("$x$")
    assert plot("dtw", made.clip, made.dtw, text="はい").axes[0].get_ylabel().endswith("はい")


def test_the_diagram_gives_the_models_probabilities(made):
    model, (axes,) = load_model(made.gmm), plot("transitions", made.gmm, text="はい").axes
    first = model.inventory.first_transition[axes.get_title("left")]
    shown = [float(text) for text in texts(axes) if "." in text]
    assert shown == pytest.approx(model.transitions[first : first + 10], abs=0.0051)


def test_an_explicit_duration_becomes_the_loop_with_the_same_mean(made):
    model = load_model(made.discrete)
    (name,) = model.inventory.lexicon["$x$"][0]
    shape, first = model.inventory.units[name].shape, model.inventory.first_transition[name]
    nodes = np.zeros((len(shape.position), len(shape.position) + 1))
    nodes[shape.source, shape.target] = model.transitions[first : first + len(shape.source)]
    for state, row in enumerate(state_transitions(model, name)):
        chain = np.flatnonzero(shape.position == state)
        assert len(chain) > 1
        mean = np.linalg.inv(np.eye(len(chain)) - nodes[np.ix_(chain, chain)])[0].sum()
        assert 1 / (1 - row[state]) == pytest.approx(mean, rel=1e-3)


def test_the_alignment_places_the_word_on_its_sound(made):
    top, bottom = plot("alignment", made.gmm, made.clip).axes
    assert texts(top) == ["<sil>", "$x$", "<sil>"]
    start, end = (line.get_xdata()[0] for line in top.lines)
    assert (start, end) == pytest.approx((0.3, 0.9), abs=0.08)
    states, edges, _ = bottom.patches[0].get_data()
    inside = states[(edges[:-1] >= start) & (edges[:-1] < end)]
    assert list(inside) == sorted(inside) and set(inside) == {1, 2, 3, 4, 5}
    assert "はい" in texts(plot("alignment", made.discrete, made.clip, text="はい").axes[0])


def test_the_strip_of_symbols_reads_as_the_nearest_codewords(made):
    codebook, front_end = load_codebook(made.codebook)
    frames = (features_of(made.clip, front_end).frames - codebook.mean) / codebook.scale
    nearest = cdist(frames, codebook.codewords[0]).argmin(axis=1)
    assert texts(plot("symbols", made.codebook, made.clip).axes[1]) == [str(run) for run, _ in groupby(nearest)]


def test_emissions_show_the_words_rows_of_b(made):
    table = hmmasr.load(made.discrete).hmm("はい").emissions
    model, counted = plot("emissions", made.discrete, made.feats, text="はい").axes[:2]
    np.testing.assert_allclose(model.images[0].get_array(), table)
    np.testing.assert_allclose(counted.images[0].get_array().sum(axis=1), 1)
    (bars,) = plot("emissions", made.discrete, text="はい", state=2).axes[0].containers
    np.testing.assert_allclose(bars.datavalues, table[1])


@pytest.mark.parametrize("emission", ["gmm", "cosine"])
def test_each_mean_stands_among_the_frames_that_its_state_owns(run, made, tmp_path, emission):
    options = "--emission", emission, "--topology", "linear", "--states", 3, "--algorithm", "viterbi", "-j1"
    run("train-hmm", made.feats, "-o", tmp_path / "model", *options, *["--mixtures", 1] * (emission == "gmm"))
    panels = plot("emissions", tmp_path / "model", made.feats, text="$x$").axes
    means = np.array([axes.lines[0].get_xydata()[0] for axes in panels])
    centroids = np.array([axes.collections[1].get_offsets().mean(axis=0) for axes in panels])
    np.testing.assert_allclose(means, centroids, atol=0.05 * np.ptp(means))


@pytest.mark.parametrize("show", ["alpha", "beta", "gamma"])
def test_the_trellis_agrees_with_the_textbook_recursions(made, show):
    model = load_model(made.gmm)
    network = transcript_network(model.inventory, ("$x$",))[0]
    graph, size = network.graph(model.log_transitions), len(network.states)
    emitted = model.score(features_of(made.clip, model.front_end).frames).table[:, network.states].astype(float)
    arcs = np.full((size + 1, size + 1), -np.inf)  # the last row enters, and the last column leaves
    arcs[graph.source, graph.target] = graph.weight
    alpha, beta = [arcs[-1, :-1] + emitted[0]], [arcs[:-1, -1]]
    for early, late in zip(emitted[1:], emitted[:0:-1], strict=True):
        alpha.append(logsumexp(alpha[-1][:, None] + arcs[:-1, :-1], axis=0) + early)
        beta.insert(0, logsumexp(arcs[:-1, :-1] + late + beta[0], axis=1))
    alpha, beta = (np.array(rows)[:, np.argsort(network.place, kind="stable")] for rows in (alpha, beta))
    total, logs = logsumexp(alpha[0] + beta[0]), alpha if show == "alpha" else beta
    expected = np.exp(alpha + beta - total) if show == "gamma" else logs - logs.max(axis=1, keepdims=True)

    figure = plot("trellis", made.gmm, made.clip, show=show)
    shown, path = figure.axes[1].images[0].get_array().T, figure.axes[1].lines[0].get_ydata()
    np.testing.assert_allclose(shown.filled(0 if show == "gamma" else -np.inf), expected, rtol=1e-5, atol=1e-3)
    assert np.mean(path == (alpha + beta).argmax(axis=1)) > 0.95
    assert float(figure.get_suptitle().split()[-4]) == pytest.approx(total, abs=0.1)


def test_a_words_score_is_the_likelihood_of_its_trellis(made):
    (axes,) = plot("scores", made.gmm, made.clip).axes
    words, scores = [label.get_text() for label in axes.get_yticklabels()], axes.collections[0].get_offsets()[:, 0]
    assert words[0] == "$x$" and set(words) == set(WORDS)
    totals = [float(plot("trellis", made.gmm, made.clip, text=word).get_suptitle().split()[-4]) for word in words]
    assert scores.tolist() == pytest.approx(totals, rel=1e-3)


def test_the_filters_of_plp_are_not_called_mel(run, made, tmp_path):
    run("extract", table(tmp_path / "one.tsv", [(made.clip, "a")], "path\ttext"), "-o", tmp_path / "f", "--kind", "plp")
    assert plot("mel-bank", tmp_path / "f").get_suptitle().startswith("26 critical bands")


def test_words_beyond_the_matrix_share_a_column(tmp_path, monkeypatch):
    monkeypatch.setattr("hmmasr.reports.plots.results.MATRIX_WORDS", 1)
    ref, hyp = table(tmp_path / "ref", enumerate("aaabc")), table(tmp_path / "hyp", enumerate("abcbc"))
    (axes,) = plot("confusions", ref, hyp).axes
    assert [label.get_text() for label in axes.get_xticklabels()] == ["a", "(another word)"]
    assert texts(axes) == ["1", "2"]


def test_posteriors_have_their_own_panel(made):
    log = list(enumerate(json.loads((made.gmm / "hmmasr.json").read_bytes())["value"]["log"], 1))
    for axes, mmi in zip(plot("training", made.gmm).axes, (False, True), strict=True):
        points = [[number, entry["objective"]] for number, entry in log if (entry["stage"] == "mmi") == mmi]
        assert np.vstack([line.get_xydata() for line in axes.lines]).tolist() == points
        assert ("posterior" in axes.get_ylabel()) == mmi


def test_confusions_count_substitutions_deletions_and_insertions(tmp_path):
    ref = table(tmp_path / "ref", enumerate(["a", "a", "a", "b", "b c", "c"]))
    hyp = table(tmp_path / "hyp", enumerate(["a", "b", "b", "b", "b", "c a"]))
    (axes,) = plot("confusions", ref, hyp).axes
    heard, said = ([label.get_text() for label in axis.get_ticklabels()] for axis in (axes.xaxis, axes.yaxis))
    places = (text.get_position() for text in axes.texts)
    cells = {f"{said[y]} {heard[x]}": count for (x, y), count in zip(places, texts(axes), strict=True)}
    assert cells == {"a a": "1", "a b": "2", "b b": "2", "c c": "1", "c (nothing)": "1", "(nothing) a": "1"}


def test_no_labels_overlap_with_100_words(tmp_path):
    ref = table(tmp_path / "ref", [(n, f"word{n}") for n in range(100)])
    figure = plot("confusions", ref, table(tmp_path / "hyp", [(n, f"word{n * 7 % 100}") for n in range(100)]))
    figure.draw_without_rendering()
    for labels in figure.axes[0].get_xticklabels(), figure.axes[0].get_yticklabels():
        assert len(labels) == 100 and labels[0].get_fontsize() >= 8
        assert not any(a.overlaps(b) for a, b in pairwise(label.get_window_extent() for label in labels))


@pytest.mark.parametrize("unwanted", ["<unk>", "untrained", "<script>"])
def test_rejection_rates_at_every_threshold(made, tmp_path, unwanted):
    good, bad = np.array([0.9, 0.6, 0.6, 0.3, 1]), np.array([0, 0.6, 0.7])
    ref = table(tmp_path / "ref", enumerate(["$x$"] * 5 + [unwanted] * 3))
    hyp = table(tmp_path / "hyp", [(n, "$x$", c) for n, c in enumerate([*good, *bad])], "id\ttext\tconfidence")
    curve, default = plot("rejection", ref, hyp, made.gmm).axes[0].lines
    thresholds = 0, 0.3, 0.6, 0.7, 0.9, 1, 2, load_model(made.gmm).calibration.threshold
    expected = [(100 * np.mean(good < t), 100 * np.mean(bad >= t)) for t in thresholds]
    np.testing.assert_allclose([*curve.get_xydata(), *default.get_xydata()], expected)


@pytest.mark.parametrize("kind", PLOTS)
def test_every_kind_writes_its_labels_as_svg_text(run, made, tmp_path, kind):
    odd = tmp_path / "$y$ & z.wav"
    odd.write_bytes(made.clip.read_bytes())
    paths, expected = {
        "codebook": ([made.codebook], "8 codewords"),
        "distortion": ([made.codebook, made.discrete], "lbg"),
        "dtw": ([made.dtw, odd], "$x$"),
        "transitions": ([made.discrete], "<script>"),
        "alignment": ([made.gmm, odd], "$x$"),
        "symbols": ([made.codebook, odd], odd.name),
        "emissions": ([made.gmm, made.feats], "$x$"),
        "trellis": ([made.discrete, odd], "$x$"),
        "scores": ([made.dtw, odd], "<script>"),
        "training": ([made.gmm], "mmi"),
        "confusions": ([made.ref, made.hyp], "はい"),
        "rejection": ([made.ref, made.hyp], "1 wrong answers"),
    }.get(kind, ([odd], odd.name))
    assert not run("plot", kind, *paths, "-o", tmp_path / "a.svg").stderr
    assert any(expected in (node.text or "") for node in ElementTree.parse(tmp_path / "a.svg").findall(".//{*}text"))


@pytest.mark.parametrize(("name", "magic"), [("a.PNG", b"\x89PNG"), ("a.pdf", b"%PDF"), ("a.svg", b"<?xml")])
def test_each_format_is_the_same_every_time(run, made, tmp_path, name, magic):
    files = set()
    for _ in range(2):
        run("plot", "distortion", made.codebook, "-o", tmp_path / name)
        files.add((tmp_path / name).read_bytes())
    assert len(files) == 1 and files.pop().startswith(magic)
    assert [path.name for path in tmp_path.iterdir()] == [name]


def test_a_script_without_a_font_gives_one_warning(run, made, tmp_path, monkeypatch):
    from matplotlib.font_manager import fontManager

    monkeypatch.setattr(fontManager, "ttflist", [font for font in fontManager.ttflist if "DejaVu" in font.name])
    (line,) = run("plot", "confusions", made.ref, made.hyp, "-o", tmp_path / "a.png").stderr.splitlines()
    assert "no installed font has い, は" in line


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ("alignment gmm", 2, "takes MODEL AUDIO, but"),
        ("waveform", 2, "takes AUDIO [LIKE], but no path"),
        ("training feats", 2, "is features"),
        ("waveform absent.wav", 1, "no such file"),
        ("waveform clip --at 1", 2, "only to spectrum"),
        ("spectrum clip --at 9", 2, "past the end"),
        ("transitions dtw", 1, "made of templates"),
        ("training dtw", 1, "made of templates"),
        ("dtw gmm clip", 1, "no templates"),
        ("codebook gmm", 1, "no codebook"),
        ("alignment gmm clip --text maybe", 1, "does not know 'maybe'"),
        ("emissions dtw", 1, "made of templates"),
        ("emissions gmm --state 6", 2, "past the last state"),
        ("symbols gmm clip", 1, "no codebook"),
        ("scores gmm clip --show beta", 2, "only to trellis"),
        ("rejection ref ref", 1, "no confidences"),
    ],
)
def test_refusals_leave_the_old_picture(run, made, tmp_path, arguments, status, message):
    kind, *rest = arguments.split()
    (old := tmp_path / "a.png").write_bytes(b"old")
    assert message in run("plot", kind, *(getattr(made, one, one) for one in rest), "-o", old, status=status).stderr
    assert old.read_bytes() == b"old"


def test_an_unknown_format_and_a_missing_extra(run, made, tmp_path, monkeypatch):
    assert ".png, .svg or .pdf" in run("plot", "waveform", made.clip, "-o", tmp_path / "a.jpg", status=2).stderr
    monkeypatch.setitem(sys.modules, "matplotlib.style", None)
    assert '".[plot]"' in run("plot", "waveform", made.clip, "-o", tmp_path / "a.png", status=1).stderr


def test_the_docs_show_every_kind_in_a_small_picture():
    docs = Path(__file__).parents[2] / "docs"
    tutorials = "".join((docs / page).read_text(encoding="utf-8") for page in ("walkthrough.md", "course.md"))
    for kind in PLOTS:
        assert f"| `{kind}` |" in (docs / "experiments.md").read_text(encoding="utf-8")
        assert f"(pictures/{kind}.png)" in tutorials
        assert (docs / "pictures" / f"{kind}.png").stat().st_size < 60_000


def test_another_font_supplies_what_ours_lacks(run, tmp_path):
    ref = table(tmp_path / "ref", [(1, "の")])  # matplotlib's STIX has it, and its DejaVu does not
    assert not run("plot", "confusions", ref, ref, "-o", tmp_path / "a.png").stderr
