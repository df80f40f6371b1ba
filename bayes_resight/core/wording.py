"""Small pieces of English that messages share."""

from collections.abc import Iterable


def counted(number: int, singular: str, plural: str | None = None) -> str:
    """'1 animal', '2,000 animals'."""
    return f"{number:,} {singular if number == 1 else plural or singular + 's'}"


def listed(items: Iterable[object], most: int = 8) -> str:
    """'a, b and c', or 'a, b and 5 more'."""
    texts = [str(item) for item in items]
    if len(texts) > most:
        texts[most - 1 :] = [f"{len(texts) - most + 1:,} more"]
    return " and ".join(filter(None, [", ".join(texts[:-1]), *texts[-1:]]))


def named(kind: str, labels: Iterable[object]) -> str:
    """'occasion 3', 'occasions 3 and 5'."""
    labels = list(labels)
    return f"{kind}{'s' * (len(labels) != 1)} {listed(labels)}"
