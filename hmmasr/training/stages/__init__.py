"""The stages from a blank model to a trained one: units, a start, growing mixtures, tying and MLLT."""
