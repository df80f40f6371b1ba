"""Small pieces of English that messages share."""

from collections.abc import Iterable


def counted(number: int, singular: str, plural: str | None = None) -> str:
    """'1 animal', '2,000 animals'."""
    if number == 1:
        return f"1 {singular}"
    return f"{number:,} {plural or singular + 's'}"


def listed(items: Iterable[object], most: int = 8) -> str:
    """'a, b and c', or 'a, b and 5 more'."""
    texts = [str(item) for item in items]
    if len(texts) > most:
        texts[most - 1 :] = [f"{len(texts) - most + 1:,} more"]
    if len(texts) < 2:
        return "".join(texts)
    return f"{', '.join(texts[:-1])} and {texts[-1]}"


def named(kind: str, labels: Iterable[object]) -> str:
    """'occasion 3', 'occasions 3 and 5'."""
    labels = list(labels)
    noun = kind if len(labels) == 1 else f"{kind}s"
    return f"{noun} {listed(labels)}"
