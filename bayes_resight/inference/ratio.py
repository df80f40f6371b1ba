"""The ratio of marks in a sample, which sightings and captures both use."""


def bailey_formula(marks: int, n: int, m: int) -> tuple[float, float]:
    """Bailey's N and its variance."""
    return marks * (n + 1) / (m + 1), marks**2 * (n + 1) * (n - m) / ((m + 1) ** 2 * (m + 2))
