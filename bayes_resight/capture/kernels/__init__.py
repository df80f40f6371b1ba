"""The compiled likelihoods of capture histories, on plain arrays."""
