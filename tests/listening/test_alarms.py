import numpy as np
import pytest
import soundfile

import hmmasr
from hmmasr.listening.alarms import alarms, threshold_for
from hmmasr.listening.events import Guess, Heard, logistic, logit
from tests import commands


def test_each_sound_counts_once_at_its_best_reading():
    guesses = [Guess(1, 2, "a", 0.3), Guess(1.1, 2, "b", 0.9, 0.6), Guess(3, 4, "a", 0.8, 0.4)]
    assert alarms(guesses, spot=False) == [Heard(1, 2, "a", 0.3)]
    assert alarms(guesses, spot=True) == [Heard(1.1, 2, "b", 0.6), Heard(3, 4, "a", 0.4)]


def test_a_long_recording_has_its_alarms_counted():
    confidences = np.linspace(0.2, 0.9, 50)
    threshold, counted = threshold_for(confidences, hours=5, rate=2, usual=0.5)
    assert counted and (confidences >= threshold).sum() == 10


def test_a_short_recording_is_extrapolated_to_the_true_threshold():
    """300 near misses an hour, whose log-odds exceed -5 by an exponential: 0.5 an hour exceed -5 + log(600)."""
    random = np.random.default_rng(0)
    estimates = [threshold_for([*map(logistic, random.exponential(1, 50) - 5)], 1 / 6, 0.5, 0.5) for _ in range(200)]
    assert not any(counted for _, counted in estimates)
    assert np.median([logit(threshold) for threshold, _ in estimates]) == pytest.approx(np.log(600) - 5, abs=0.3)


def test_a_silent_room_does_not_lower_the_threshold():
    assert threshold_for([], 1, 0.5, 0.6).threshold == pytest.approx(0.6)
    assert threshold_for([0.7], 1, 0.5, 0.6).threshold > 0.7


def test_tune_stores_a_threshold_that_silences_the_room_and_saves_what_set_it_off(run, small, speak, tmp_path):
    room, tuned = tmp_path / "room.wav", tmp_path / "tuned"
    soundfile.write(room, speak(1, *["atrás", 2] * 3, "atrás", "derecha", "atrás", 2)[0], 16000)
    assert commands.table(run("listen", small.discrete, room, "--spot").stdout)

    result = run("tune", small.discrete, room, "-o", tuned, "--save-alarms", tmp_path / "alarms")
    assert result.stderr.count("-> 0.\n") == 2 and "recording is short" in result.stderr
    assert not commands.table(run("listen", tuned, room, "--spot").stdout)
    assert commands.table(run("listen", tuned, room, "--spot", "--threshold", 0.6).stdout)
    assert hmmasr.load(tuned).threshold == hmmasr.load(small.discrete).threshold
    listed = commands.table(result.stdout)
    assert {row["saved"] for row in listed} == {str(path) for path in (tmp_path / "alarms" / "_unknown_").iterdir()}
    assert max(listed, key=lambda row: row["confidence"])["text"] == "derecha"


def test_tune_refuses_a_clip_and_leaves_the_model(run, small, tmp_path):
    assert "ten minutes" in commands.failure(run("tune", small.gmm, small.clip, "-o", tmp_path / "m", status=1))
    assert "cannot read" in commands.failure(run("tune", small.gmm, "gone.wav", "-o", tmp_path / "m", status=1))
    assert not list(tmp_path.iterdir())
