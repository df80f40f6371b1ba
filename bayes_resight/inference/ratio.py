"""The ratio of marks in a sample, which sightings and captures both use."""


def bailey_formula(marks: int, sampled: int, marked: int) -> tuple[float, float]:
    """Bailey's N and its variance (Minta & Mangel 1989, eqs 3 and 4).

    There are `marks` in the population, and `marked` of the `sampled` animals bore one.
    """
    abundance = marks * (sampled + 1) / (marked + 1)
    variance = marks**2 * (sampled + 1) * (sampled - marked) / ((marked + 1) ** 2 * (marked + 2))
    return abundance, variance
