"""What a training command says of the model that it wrote."""

from hmmasr.models.repository import Model


def summary(model: Model) -> str:
    return f"{len(model.words)} word{'s' * (len(model.words) != 1)}, {model.summary()}"


def held_out(model: Model) -> str:
    calibration = model.calibration
    threshold = f"With --reject, an answer needs a confidence of {calibration.threshold:.2f}"
    if calibration.held_out_accuracy is None:
        return f"Too few clips to hold any out for a test. {threshold}."
    what = "words, each recognized alone" if model.sentences else "clips"
    return f"Accuracy on {calibration.held_out} held-out {what}: {calibration.held_out_accuracy:.1f}%. {threshold}."
