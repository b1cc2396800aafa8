"""On a simulated clock."""

import numpy as np
import pytest

from hmmasr.audio.read import Audio
from hmmasr.errors import HmmasrWarning
from hmmasr.listening.pace import MOST_LAG, paced

BLOCK = Audio(np.zeros(800), 8000)  # 0.1 s


def simulate(cost, live, real_time=True):
    """The most that any of 600 blocks is late, and how many are passed over. `cost` gives the seconds for each."""
    now, lateness, skipped = 0.0, [], 0

    def source():
        nonlocal now
        for number in range(600):
            now = max(now, number / 10) if real_time else now
            yield BLOCK

    blocks = paced(source(), live, lambda: now)
    for number, (_, too_late) in enumerate(blocks):
        lateness.append(now - number / 10)
        skipped += too_late
        now += 0.001 if too_late else cost(number)
    return max(lateness), skipped


def test_a_machine_that_keeps_up_loses_nothing_even_to_a_slow_moment():
    assert simulate(lambda number: 2 if number % 100 == 50 else 0.01, live=True)[1] == 0


@pytest.mark.parametrize("known_to_be_live", [True, False])
def test_a_slow_machine_says_so_and_stays_near_the_present(known_to_be_live):
    with pytest.warns(HmmasrWarning, match="cannot keep up.*passed over"):
        lateness, skipped = simulate(lambda number: 0.3 if number > 30 else 0.01, known_to_be_live)
    assert lateness < MOST_LAG + 0.5 and 300 < skipped < 450


def test_a_file_in_a_pipe_is_heard_whole():
    with pytest.warns(HmmasrWarning, match="takes longer"):
        assert simulate(lambda _: 0.3, live=False, real_time=False)[1] == 0
