from dataclasses import replace

import numpy as np
import pytest
from scipy import linalg, signal

from hmmasr.audio.read import Audio
from hmmasr.corpus.read import read_corpus
from hmmasr.errors import ClipError
from hmmasr.features.frontend import Excerpt
from hmmasr.features.settings import choose
from hmmasr.features.spectral import Mfcc
from tests.toys import vowel

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
kinds = pytest.mark.parametrize("kind", ["mfcc", "fbank", "cepstrum", "lpc", "lpcc", "plp"])
HISS = np.random.default_rng(0).normal(0, 1e-3, 6400).astype(np.float32)
WORD = np.pad(vowel(8000), 1600) + HISS


def features(samples, rate=8000, **settings):
    return choose(**{"rate": 8000} | settings).compute(Audio(samples.astype(np.float32), rate)).frames


@pytest.mark.parametrize(("corpus", "rate"), [("fsdd", 8000), ("commands", 16000)])
def test_the_kaldi_preset_equals_kaldi_native_fbank(run, corpora, tmp_path, corpus, rate):
    kaldi = pytest.importorskip("kaldi_native_fbank")
    clips = read_corpus(corpora / corpus / "test.tsv")[::40]
    (tmp_path / "clips.tsv").write_text("path\ttext\n" + "".join(f"{clip.path}\t{clip.text}\n" for clip in clips))
    run("extract", tmp_path / "clips.tsv", "-o", tmp_path / "feats", "--preset", "kaldi", "--jobs", 1)
    options = kaldi.MfccOptions()
    options.frame_opts.dither, options.frame_opts.samp_freq = 0, rate
    for clip, file in zip(clips, sorted((tmp_path / "feats").rglob("*.npy")), strict=True):
        peer = kaldi.OnlineMfcc(options)
        peer.accept_waveform(rate, (clip.audio().samples * 32768).tolist())
        peer.input_finished()
        np.testing.assert_allclose(np.load(file), [peer.get_frame(n) for n in range(peer.num_frames_ready)], 0, 0.01)


def test_lpc_features_solve_each_frames_normal_equations():
    samples = signal.lfilter([1], [1, -1.2, 0.7], HISS[:800] * 50)
    settings = {
        "frame_ms": 20,
        "step_ms": 10,
        "window": "hann",
        "pre_emphasis": 0.9,
        "coefficients": 9,
        "floor_db": 120,
    }
    found = features(samples, kind="lpc", normalise="none", endpoints=False, differences=0, **settings)
    emphasised = signal.lfilter([1, -0.9], [1], samples - samples.mean())
    assert len(found) == 9
    for number, row in enumerate(found):
        frame = emphasised[80 * number : 80 * number + 160] * np.hanning(160)
        lags = np.correlate(frame, frame, "full")[159:168]
        np.testing.assert_allclose(row[1:], linalg.solve_toeplitz(lags[:-1], lags[1:]), atol=1e-4)


@kinds
def test_gain_polarity_and_offset_change_nothing(kind):
    plain = features(WORD, kind=kind)
    assert plain.dtype == np.float32
    assert plain.shape[1] == choose(kind).dimensions
    for changed in (WORD * 1e-3, WORD * -3, WORD + 0.2):
        np.testing.assert_allclose(features(changed, kind=kind), plain, atol=0.01)


@kinds
@pytest.mark.parametrize("normalise", ["none", "half-mean", "mean", "mean-variance"])
def test_odd_sounds_give_finite_features(kind, normalise):
    tone, click = np.sin(np.arange(4000) * np.pi / 4), np.eye(1, 4000, 2000)[0]
    for samples in (tone, click, np.r_[vowel(8000), np.zeros(3000), vowel(8000)], WORD[3000:3200], np.ones(900)):
        assert np.isfinite(features(samples, kind=kind, normalise=normalise, frame_ms=25, endpoints=False)).all()


def test_another_rate_gives_nearly_the_same_features():
    low, high = (features(vowel(rate), rate, endpoints=False) for rate in (8000, 44100))
    assert abs(low - high).mean() < 0.02 * abs(low).mean()


def test_normalisation():
    raw, half, whole, unit = (features(WORD, normalise=n) for n in ("none", "half-mean", "mean", "mean-variance"))
    np.testing.assert_allclose(unit, (raw - raw.mean(axis=0)) / raw.std(axis=0), atol=1e-3)
    np.testing.assert_allclose(half, (raw + whole) / 2, atol=1e-4)
    assert (
        abs(whole[whole[:, 0] > -3, 1:13].mean(axis=0)).sum() < 0.2 * abs(raw[raw[:, 0] > -3, 1:13].mean(axis=0)).sum()
    )


def test_the_offset_tells_where_the_frames_begin():
    samples = np.r_[HISS, HISS, WORD]
    front_end = Mfcc(rate=8000, margin=0.1, endpoints=True)
    found = front_end.compute(Audio(samples, 8000))
    assert found.offset == pytest.approx(1.8 - 0.1, abs=0.03)
    assert len(found.frames) * front_end.frame_step == pytest.approx(0.6, abs=0.05)
    assert replace(front_end, endpoints=False).compute(Audio(samples, 8000)).offset == 0


@pytest.mark.parametrize("length", [0, 1, 79])
def test_a_clip_shorter_than_a_frame_is_named(length):
    with pytest.raises(ClipError, match=r"tick.*shorter than one frame"):
        Mfcc(rate=8000).compute(Audio(HISS[:length], 8000), "tick")


@pytest.mark.parametrize("kind", ["mfcc", "fbank", "cepstrum", "lpcc", "plp"])
@pytest.mark.parametrize("normalise", ["half-mean", "mean-variance"])
def test_a_clip_has_the_same_features_alone_and_among_others(kind, normalise):
    generator, front_end = np.random.default_rng(0), choose(kind, rate=8000, normalise=normalise)
    excerpts = [
        Excerpt(generator.normal(0.1, 10.0**-number, length).astype(np.float32), 0.0, 1 + 0.02 * number)
        for number, length in enumerate([3000, 200, 11111, 361, 280])
    ]
    for excerpt, together in zip(excerpts, front_end.analyse(excerpts), strict=True):
        np.testing.assert_array_equal(together.frames, front_end.analyse([excerpt])[0].frames)
