import numpy as np
import pytest

from hmmasr.audio.read import Audio
from hmmasr.audio.segments import Endpointing, Segmenter, segments
from hmmasr.corpus.read import read_corpus
from recipes.stream.prepare import RATE, join


def scene(seconds, spans, noise=0.001, rate=8000, level=0.1):
    time = np.arange(round(seconds * rate)) / rate
    sounding = sum(((time >= start) & (time < end) for start, end in spans), np.zeros(len(time)))
    hiss = (noise(time) if callable(noise) else noise) * np.random.default_rng(0).standard_normal(len(time))
    return Audio((level * sounding * np.sin(2 * np.pi * 700 * time) + hiss).astype(np.float32), rate)


def cut(audio, size=4000):
    blocks = (Audio(audio.samples[at : at + size], audio.rate) for at in range(0, len(audio.samples), size))
    return list(segments(blocks, Endpointing()))


def check(found, spans):
    assert len(found) == len(spans)
    np.testing.assert_allclose([one[:2] for one in found], spans, atol=0.03)


@pytest.mark.parametrize("rate", [4000, 8000, 11025, 48000])
@pytest.mark.parametrize("noise", [0, 0.003])
def test_words_from_the_first_sample_to_the_last(rate, noise):
    spans = [(0, 0.4), (1, 1.2), (3, 4.1), (4.7, 5)]
    check(cut(scene(5, spans, noise, rate)), spans)


def test_a_short_gap_stays_inside_a_word_and_a_click_is_none():
    check(cut(scene(5, [(1, 1.3), (1.5, 1.6), (3, 3.01)])), [(1, 1.6)])


def test_neither_gain_nor_offset_nor_block_size_matters():
    audio = scene(4, spans := [(0.5, 1), (2, 2.6)])
    check(cut(Audio(audio.samples * 0.01, 8000)), spans)
    check(cut(Audio(audio.samples + 0.3, 8000)), spans)
    for one, other in zip(cut(audio, 37), cut(audio, 10**6), strict=True):
        assert one[:2] == other[:2] and np.array_equal(one.audio.samples, other.audio.samples)
        first = round((one.start - Endpointing.margin) * 8000)
        assert np.array_equal(one.audio.samples, audio.samples[first : first + len(one.audio.samples)])


@pytest.mark.parametrize("quiet", [0, 0.0003])
def test_the_floor_follows_a_fan_that_starts_and_stops(quiet):
    spans = [(1, 1.5), (4.8, 5.3), (7, 7.4), (9.3, 9.8)]
    check(cut(scene(11, spans, lambda time: np.where((time > 4) & (time < 9), 0.01, quiet))), spans)


def test_an_echo_is_no_second_word():
    audio = scene(4, [(1, 1.4)], lambda time: np.where((time > 1.4) & (time < 2.3), 0.0005, 0))
    check(cut(audio), [(1, 1.4)])


def test_sound_without_a_pause_is_cut_and_memory_stays_flat():
    samples = scene(2, [(0, 0.3), (0.5, 0.8), (1, 1.3), (1.5, 1.8)]).samples
    segmenter, lengths = Segmenter(8000, Endpointing()), []
    for block in [samples] * 25 + [0 * samples] * 15:
        lengths += [one.end - one.start for one in segmenter.feed(block)]
        held = sum(value.nbytes for value in vars(segmenter).values() if isinstance(value, np.ndarray))
        assert held < 16 * 8000 * samples.itemsize
    assert max(lengths) <= Endpointing.longest and sum(lengths) > 47


def test_each_real_word_is_one_segment_within_half_a_second(corpora):
    samples, said = join(read_corpus(corpora / "fsdd" / "train.tsv")[::27])
    segmenter, step = Segmenter(RATE, Endpointing()), RATE // 20
    found = [(one, at + step) for at in range(0, len(samples), step) for one in segmenter.feed(samples[at : at + step])]
    for (start, end, _), (segment, fed) in zip(said, found, strict=True):
        assert start - 0.05 < segment.start < segment.end < end + 0.05 and fed / RATE < end + 0.5
