"""Which encoder `train` takes, with and without the extra and a network. The hub here is a stand-in."""

import sys
from pathlib import Path

import huggingface_hub.constants
import pytest

from hmmasr.encoder import hub
from hmmasr.errors import HmmasrError, HmmasrWarning
from hmmasr.models.repository import load_model
from hmmasr.training.encoder_recipe import VARIABLE, choose_encoder
from tests.commands import brief_recipe, failure, finish, share_right, start


@pytest.fixture
def network(monkeypatch, tmp_path, random_weights):
    """An empty cache, and a hub that has the miniature as `base`. `up` and `share` say how much of it arrives."""
    weights = (random_weights / hub.WEIGHTS).read_bytes()
    monkeypatch.delenv(VARIABLE)
    monkeypatch.setitem(hub.PUBLISHED, "base", hub.PUBLISHED["base"]._replace(size=len(weights)))
    monkeypatch.setattr(huggingface_hub.constants, "HF_HUB_CACHE", str(tmp_path))
    folder = tmp_path / "models--openai--whisper-base" / "snapshots" / hub.PUBLISHED["base"].commit
    folder.mkdir(parents=True)

    class Network:
        up, share, downloads = True, 1.0, 0

        def probe(self, url, timeout):
            if not self.up:
                raise ConnectionError("Name or service not known")

        def download(self, repository, file, revision, force_download=False, **_):
            if force_download or not (folder / file).exists():
                data = (random_weights / file).read_bytes()
                (folder / file).write_bytes(data[: int(self.share * len(data))] if file == hub.WEIGHTS else data)
                self.downloads += file == hub.WEIGHTS
            return str(folder / file)

    network = Network()
    monkeypatch.setattr(huggingface_hub, "get_hf_file_metadata", network.probe)
    monkeypatch.setattr(huggingface_hub, "hf_hub_download", network.download)
    return network


def test_the_first_run_announces_its_download_and_the_second_needs_no_network(network):
    said = []
    assert choose_encoder("auto", said.append).encoder == "openai/whisper-base"
    network.up = False
    assert choose_encoder("auto", said.append)
    assert network.downloads == 1 and len(said) == 1 and "openai/whisper-base (0 MB)" in said[0]


def test_what_the_real_client_has_downloaded_is_found_without_it(tiny):
    unplug = "sys.modules['huggingface_hub.file_download'] = None\nfrom hmmasr.encoder import hub\n"
    found = finish(start(first=unplug + "print(hub.fetch('tiny')); sys.exit()"))
    assert found.stdout.strip() == str(tiny), found.stderr


def test_with_no_network_auto_warns_and_a_named_encoder_fails(network):
    network.up = False
    with pytest.warns(HmmasrWarning, match="training without the pretrained encoder"):
        assert choose_encoder("auto") is None
    with pytest.raises(HmmasrError, match=r"cannot download openai/whisper-base.*--encoder FOLDER"):
        choose_encoder("base")


def test_a_download_that_was_cut_short_is_never_used(network):
    network.share = 0.5
    for network.up in (True, False):
        with pytest.raises(HmmasrError, match="cannot download"):
            choose_encoder("base")
    network.up, network.share = True, 1.0
    assert choose_encoder("base")


def test_without_the_extra_train_mentions_it_and_a_stored_model_still_works(
    run, small, random_weights, monkeypatch, tmp_path
):
    run("train", small.train, "-o", tmp_path / "with", "--encoder", random_weights, "-j", 1)
    monkeypatch.delenv(VARIABLE)
    for package in ("huggingface_hub", "safetensors"):
        monkeypatch.setitem(sys.modules, package, None)
    assert share_right(run("recognize", tmp_path / "with", small.train, "-j", 1)) == 1
    assert "OpenAI" in Path(tmp_path, "with", "NOTICE.txt").read_text()
    assert '".[encoder]"' in failure(run("train", small.train, "-o", tmp_path / "no", "--encoder", "base", status=1))
    with brief_recipe():
        closing = run("train", small.train, "-o", tmp_path / "without", "-j", 1).stderr.partition("Too few clips")[2]
    assert '".[encoder]"' in closing and load_model(tmp_path / "without").emission.tag == "hybrid"
