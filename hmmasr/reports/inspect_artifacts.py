"""The facts about features, a codebook or a model."""

from collections import Counter
from dataclasses import asdict
from pathlib import Path

from hmmasr.corpus.clip import UNKNOWN
from hmmasr.errors import HmmasrError
from hmmasr.features.folder import FeatureFolder
from hmmasr.features.migration import reported_settings
from hmmasr.features.settings import FrontEnd
from hmmasr.models.codebook import load_codebook
from hmmasr.models.hmm import HmmModel
from hmmasr.models.repository import load_model
from hmmasr.models.templates import TemplateModel
from hmmasr.reports.inspect_corpus import Facts, census
from hmmasr.store import artifact
from hmmasr.vq.codebook import Codebook

POSTERIOR_STAGES = ("mmi", "networks")


def describe_artifact(path: Path) -> Facts:
    """Everything is loaded, so a damaged artifact is refused here as it would be in use."""
    document = artifact.describe(path)
    kind, readers = document["kind"], {"features": _features, "codebook": _codebook, "model": _model}
    if kind not in readers:
        raise HmmasrError(f"{path} holds {kind!r}, which this version cannot describe. Give features or a model.")
    facts, front_end = readers[kind](path)
    return {
        "kind": kind,
        **facts,
        "dimensions": front_end.dimensions,
        "bytes": sum(file.stat().st_size for file in path.rglob("*") if file.is_file()),
        "front_end": reported_settings(front_end),
        "made": document["made"],
    }


def measure_of(stage: str) -> str:
    """What the training log's objective is in this stage."""
    return "log-posterior" if stage in POSTERIOR_STAGES else "log-likelihood"


def _features(path: Path) -> tuple[Facts, FrontEnd]:
    folder = FeatureFolder.open(path)
    originals = [entry for entry in folder.entries if not entry.copy_of]
    copies = len(folder.entries) - len(originals)
    return {
        "clips": len(folder.rows) - copies,
        "copies": copies,
        "frames": sum(len(folder.load(entry)) for entry in folder.entries),
        **census([(entry, entry.frames * folder.front_end.frame_step) for entry in originals]),
        "unusable": dict(folder.unusable or {}),
    }, folder.front_end


def _codebook(path: Path) -> tuple[Facts, FrontEnd]:
    codebook, front_end = load_codebook(path)
    return _quantizer(codebook), front_end


def _quantizer(codebook: Codebook) -> Facts:
    return {
        "sizes": list(codebook.sizes),
        "streams": list(codebook.streams),
        "tuple": codebook.frames,
        "distance": codebook.distance,
        **({"power": codebook.power} if codebook.distance == "minkowski" else {}),
        "distortion": codebook.distortion,
    }


def _model(path: Path) -> tuple[Facts, FrontEnd]:
    model = load_model(path)
    calibration = model.calibration
    return {
        "type": model.tag,
        "words": model.words,
        **(_hmm(model) if isinstance(model, HmmModel) else _templates(model)),
        "threshold": calibration.threshold,
        "held_out": calibration.held_out,
        "held_out_accuracy": calibration.held_out_accuracy,
    }, model.front_end


def _templates(model: TemplateModel) -> Facts:
    counts = Counter(model.texts)
    return {
        "templates": len(model.texts),
        "frames": len(model.frames),
        "step": model.step,
        "band": model.band,
        "by_word": {word: {"templates": counts[word]} for word in [*model.words, UNKNOWN] if counts[word]},
    }


def _hmm(model: HmmModel) -> Facts:
    inventory, emission = model.inventory, model.emission
    speech = [unit for name, unit in inventory.units.items() if name not in inventory.noises]
    facts: Facts = {
        "emission": emission.tag,
        "units": inventory.kind,
        "topology": ", ".join(sorted({unit.topology for unit in speech})),
        "states": inventory.states,
        "durations": any(unit.duration > 1 for unit in speech),
        "connected": model.sentences,
        "feature_transform": model.transform is not None,
        **emission.facts(),
    }
    if codebook := emission.quantizer():
        facts["codebook"] = _quantizer(codebook)
    facts["by_word"] = {
        word: {
            "states": sum(len(inventory.units[unit].states) for unit in ways[0]),
            "variants": len(ways),
            **({"phones": " ".join(ways[0])} if inventory.subword else {}),
        }
        for word, ways in inventory.lexicon.items()
    }
    facts["log"] = [{**asdict(entry), "measure": measure_of(entry.stage)} for entry in model.log]
    return facts
