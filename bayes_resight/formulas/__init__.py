"""From formulas and covariates to design matrices, for any link and any kind of survey."""
