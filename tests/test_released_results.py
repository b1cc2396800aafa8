"""Stored models of every kind give the words, confidences, scores and word times that release 0.1.0 gave."""

import json

import pytest

from tests import released

EXPECTED = json.loads((released.MODELS.with_name("results-0.1.0.json")).read_bytes())
TOLERANCES = {"score": 0.5, "confidence": 2e-3, "start": 1e-6, "end": 1e-6}


@pytest.fixture(scope="module")
def clips(tmp_path_factory):
    return released.write_clips(tmp_path_factory.mktemp("released"))


def roughly(value, key=None):
    if isinstance(value, dict):
        return {key: roughly(item, key) for key, item in value.items()}
    if isinstance(value, list):
        return [roughly(item) for item in value]
    return pytest.approx(value, abs=TOLERANCES[key]) if isinstance(value, float) else value


@pytest.mark.parametrize("case", released.CASES)
def test_results_are_those_of_the_release(run, clips, case):
    assert released.rows(run(*released.arguments(case, clips)).stdout) == roughly(EXPECTED[case])
