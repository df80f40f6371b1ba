"""What the estimators of Schnabel and of Schumacher and Eschmeyer share."""

from bayes_resight.capture.closed.counts import ClosedCounts


def ignored_losses(counts: ClosedCounts) -> list[str]:
    """Both take N as the same at every sample, which losses on capture make untrue."""
    if not counts.removed.any():
        return []
    return [
        f"it makes no allowance for the {counts.removed[-1]:,.0f} removed before the last sample."
    ]
