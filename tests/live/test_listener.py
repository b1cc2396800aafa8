"""`Model.listen`, on synthetic speech."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import hmmasr

SCRIPT = [0.5, "derecha", 0.7, "adelante", 1.2, "izquierda"]


def hear(model, samples, size=10**9, **options):
    listener = model.listen(16000, **options)
    found = [one for at in range(0, len(samples), size) for one in listener.feed(samples[at : at + size])]
    return found + listener.finish()


@pytest.fixture(scope="module")
def loaded(model):
    return hmmasr.load(model)


def test_pieces_of_any_size_and_type_give_the_same_results(loaded, speak):
    integers = (speak(*SCRIPT)[0] * 32768).astype("<i2")
    expected = hear(loaded, integers)
    assert [one.text for one in expected] == SCRIPT[1::2]
    assert hear(loaded, integers / 32768, 37) == expected
    assert hear(loaded, integers.tobytes(), 1001) == expected
    assert hear(loaded, np.column_stack([integers, integers]), 4000) == expected


def test_listeners_in_threads_do_not_disturb_each_other(loaded, speak):
    streams = [speak(0.5, word, 0.6, word, 0.5)[0] for word in SCRIPT[1::2]]
    with ThreadPoolExecutor(3) as pool:
        together = list(pool.map(lambda samples: hear(loaded, samples, 160, grammar="loop"), streams))
    assert together == [hear(loaded, samples, grammar="loop") for samples in streams]
    assert [len(found) for found in together] == [2, 2, 2]


def test_commands_count_only_soon_after_the_wake_word(loaded, speak):
    samples, _ = speak(0.5, "derecha", 1, "adelante", 1, "izquierda", 6, "derecha", 1)
    dropped = []
    assert [one.text for one in hear(loaded, samples, wake="Adelante", explain=dropped.append)] == SCRIPT[3::2]
    assert ["does not count" in one.reason for one in dropped] == [True, True]


def test_misuse_is_named(loaded):
    for rate, options, cause in [(1, {}, "rate"), (16000, {"wake": "hola"}, "hola"), (8000, {"threshold": 2}, "0 and")]:
        with pytest.raises(hmmasr.HmmasrError, match=cause):
            loaded.listen(rate, **options)
    listener = loaded.listen(16000)
    for samples, cause in [("abc", "real numbers"), ([np.nan], "NaN"), (np.zeros((2, 4000)), "Transpose")]:
        with pytest.raises(hmmasr.ClipError, match=cause):
            listener.feed(samples)
    assert listener.feed([]) == listener.finish() == listener.finish() == []
    with pytest.raises(hmmasr.HmmasrError, match="finished"):
        listener.feed(np.zeros(1))
