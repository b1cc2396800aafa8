"""From a model and speech to words: search, confidence and alignment. Start at `recognizer.py`."""
