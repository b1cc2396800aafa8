"""Brings the JSON of a model of an earlier format up to date."""

from typing import Any

from hmmasr.features.migration import upgrade_front_end

Json = dict[str, Any]


def model_1_to_2(model: Json) -> Json:
    """Format 1 left these constants in the code. They are spelled out here, so that new defaults cannot change them."""
    calibration = {**model.get("calibration", {}), "steadiness": {"least_correlation": 0.45, "weight": 50.0}}
    calibration |= {"listen_threshold": None, "spot_threshold": None}
    model = {**upgrade_front_end(model), "calibration": calibration}
    if model["tag"] == "dtw":
        scoring = {"distance_weight": 60.0, "distance_floor": 0.05, "nominal_frames": 50, "measures": _measures(-6.0)}
        return {**model, "margin_frames": 2, "scoring": scoring, "shortlist": None}
    isolated_words = not model.get("sentences") and model["inventory"]["kind"] in ("label", "word")
    inventory = {**model["inventory"], "probabilities": {}, "outputs": {}}
    return {**model, "inventory": inventory, "emission": _emission(model["emission"], isolated_words)}


def _emission(emission: Json, isolated_words: bool) -> Json:
    match emission["tag"]:
        case "gmm":
            return {**emission, "acoustic_scale": 1 / 12, "measures": _measures(-3.0)}
        case "discrete":
            return {**emission, "stream_scale": 0.2, "stream_independence": 0.7, "measures": _measures(-5.5)}
        case "semicontinuous":
            return {**emission, "weights": _emission(emission["weights"], isolated_words), "measures": _measures(-4.5)}
    posterior_measures = {
        "likelihood_share": 0.3,
        "completeness_weight": 1.5,
        "offset": 2.8,
        "most_boost": 2.0,
        "uncalibrated_offset": 2.0,
    }
    return {
        **emission,
        "gmm": _emission(emission["gmm"], isolated_words),
        "networks": [{**network, "stride": 3, "window": 7} for network in emission["networks"]],
        "posterior_measures": posterior_measures if isolated_words else None,
        "network_scale": 0.25,
        "measures": _measures(0.3),
    }


def _measures(even_odds: float) -> Json:
    return {
        "even_odds": even_odds,
        "independent_frames": 10.0,
        "fewest_frames": 10,
        "most_margin": 12.0,
        "noise_lead": 3.0,
    }
