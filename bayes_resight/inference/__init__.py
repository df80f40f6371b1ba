"""Maximum likelihood, exact sums, NUTS, priors, diagnostics and summaries of draws."""
