"""Tests of the assumptions behind mark-resight estimates."""
