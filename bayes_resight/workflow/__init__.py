"""The registry of the kinds of survey, and one whole analysis."""
