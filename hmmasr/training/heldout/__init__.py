"""What is measured on clips that a model was not trained on: calibration, suspect clips, cross-validation."""
