"""Training the networks of a hybrid model on the alignments of a GMM."""
