"""Changing a trained model without its training data: adapting it to a speaker, adding words."""
