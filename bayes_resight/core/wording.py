"""Small pieces of English that messages share."""

from collections.abc import Iterable


def counted(number: int, singular: str, plural: str | None = None) -> str:
    """'1 animal', '2,000 animals'."""
    if number == 1:
        return f"1 {singular}"
    return f"{number:,} {plural or singular + 's'}"


def listed(items: Iterable[object], most: int = 8, between: str = ", ") -> str:
    """'a, b and c', or 'a, b and 5 more'."""
    texts = [str(item) for item in items]
    if len(texts) > most:
        texts[most - 1 :] = [f"{len(texts) - most + 1:,} more"]
    if len(texts) < 2:
        return "".join(texts)
    return f"{between.join(texts[:-1])} and {texts[-1]}"


def named(kind: str, labels: Iterable[object], most: int = 8) -> str:
    """'occasion 3', 'occasions 3 and 5'. Semicolons part labels that hold commas."""
    texts = [str(label) for label in labels]
    noun = kind if len(texts) == 1 else f"{kind}s"
    between = "; " if any(", " in text for text in texts) else ", "
    return f"{noun} {listed(texts, most, between)}"


def capitalised(text: str) -> str:
    """With a capital first letter. Unlike `str.capitalize`, it leaves the rest as it is."""
    return text[:1].upper() + text[1:]
