import os

# Set before NumPy loads, as the command does. Two test processes that each start BLAS threads only slow each other.
os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1")

from pathlib import Path
from types import SimpleNamespace

import pytest
from click.testing import CliRunner
from hypothesis import HealthCheck, settings

from hmmasr import jobs
from hmmasr.cli.main import cli
from tests import commands

settings.register_profile(
    "quick", derandomize=True, max_examples=30, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("quick")
os.environ["HMMASR_ENCODER"] = "none"  # tests that want an encoder name it
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or each of hundreds of processes would compile the package anew


@pytest.fixture(scope="session", autouse=True)
def one_job_by_default():
    """Starting workers costs more than the tests' small corpora repay. A test that wants them gives --jobs."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(jobs, "cores", lambda: 1)
        yield


@pytest.fixture(scope="session")
def corpora():
    """The folder that holds fsdd/, commands/, an4/ and noise/."""
    folder = os.environ.get("HMMASR_CORPORA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("needs real speech: set HMMASR_CORPORA (see data/README.md)")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def run():
    """Run a command in this process and check its exit status; the result has `stdout` and `stderr`."""

    def invoke(*arguments, status=0, input=None):
        result = CliRunner().invoke(cli, [str(argument) for argument in arguments], input, catch_exceptions=False)
        assert result.exit_code == status, result.stderr
        return result

    return invoke


@pytest.fixture(scope="session")
def small(run, tmp_path_factory):
    """Three words from four synthetic voices, and the paths of what each stage makes of them. Do not change them."""
    folder = tmp_path_factory.mktemp("small")
    names = ("train", "test", "feats", "codebook", "gmm", "discrete", "templates", "phones", "lexicon")
    made = SimpleNamespace(**{name: folder / name for name in names})
    commands.copy_clips(made.train)
    commands.copy_clips(made.test, take=1)
    commands.write(made.lexicon, commands.LEXICON)
    run("extract", made.train, "-o", made.feats, "-j", 1)
    run("train-codebook", made.feats, "-o", made.codebook, "--size", 32, "-j", 1)
    run("train-hmm", made.feats, "-o", made.gmm, *commands.QUICK)
    run("train-hmm", made.feats, "-o", made.discrete, "--codebook", made.codebook, "--iterations", 3, "-j", 1)
    run("train-dtw", made.feats, "-o", made.templates, "-j", 1)
    run("train-hmm", made.feats, "-o", made.phones, "--units", "phone", "--lexicon", made.lexicon, "-j", 1)
    made.clip = made.test / "derecha" / "m1_1.flac"
    return made


@pytest.fixture(scope="session")
def hybrid(run, small, tmp_path_factory):
    """The model that `train` makes of the small corpus."""
    path = tmp_path_factory.mktemp("hybrid") / "model"
    with commands.brief_recipe():
        run("train", small.train, "-o", path, "-j", 1)
    return path


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """CI has everything that the tests need, so there a skip is a failure."""
    report = yield
    if report.skipped and os.environ.get("HMMASR_NO_SKIPS"):
        report.outcome = "failed"
    return report
