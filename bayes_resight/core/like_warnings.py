"""Warnings that several periods or several methods give, each said once."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from itertools import compress

from bayes_resight.core.record import ResultRecord
from bayes_resight.core.text.names import short_names
from bayes_resight.core.wording import listed, named

_FIGURE = re.compile(r"[\w-]*\d(?:[\w,./:-]*\w)?%?")  # With any id or date that it is part of.
_PLURAL = re.compile(r"s\b")
_BETWEEN_SENTENCES = re.compile(r"(?<=\.) (?=[A-Z])")


def once_each[Label](
    warnings: Mapping[Label, Iterable[str]], periods: int, *, are_sentences: bool = False
) -> list[str]:
    """From each period's own. A warning names its periods unless it holds in all of them.

    Of a method's warnings that differ only in their figures, the first is given in full, and then
    the figures of the rest. A reader's notes, which `are_sentences`, must be equal to be joined.
    """
    alike: dict[str, list[tuple[Label, str]]] = {}
    for label, own in warnings.items():
        shapes = {text: text if are_sentences else _shape(text) for text in own}
        uses = Counter(shapes.values())
        for text, shape in shapes.items():
            # Two of one period are about different things, however alike they look.
            alike.setdefault(shape if uses[shape] == 1 else text, []).append((label, text))

    joined = []
    for group in alike.values():
        text = group[0][1]
        with_figures: dict[tuple[str, ...], list[Label]] = {}
        for label, own_text in group:
            with_figures.setdefault(tuple(_FIGURE.findall(own_text)), []).append(label)
        same = next(iter(with_figures.values()))
        opening = ""
        if len(same) < periods:
            opening = f"P{_periods(same)[1:]}: " if are_sentences else f"in {_periods(same)}, "
        joined.append(f"{opening}{text}{_other_figures(with_figures)}")
    return joined


def _shape(text: str) -> str:
    return _PLURAL.sub("", _FIGURE.sub("0", text))


def _other_figures(periods_with: Mapping[tuple[str, ...], Sequence[object]]) -> str:
    """What further periods have in place of the figures of the first, where any of them differs."""
    first, *others = periods_with
    if not others:
        return ""
    varies = [len(set(values)) > 1 for values in zip(first, *others, strict=True)]

    def stated(figures: Sequence[str]) -> str:
        return listed(compress(figures, varies), most=len(figures))

    rest = "; ".join(f"{stated(each)} in {_periods(periods_with[each])}" for each in others)
    return f" So too, in place of {stated(first)}, with {rest}."


def _periods(labels: Sequence[object]) -> str:
    """With all of them, however many."""
    return named("period", labels, most=len(labels))


def opening_sentence(text: str) -> str:
    """What a warning is about. Any more is a remedy or a detail."""
    return _BETWEEN_SENTENCES.split(text, maxsplit=1)[0]


def under_their_sources(warnings: Iterable[tuple[str, str]]) -> list[str]:
    """From pairs of a source and a text, each text once after all the sources that gave it.

    Texts that open with the same sentence share it. One whose source is "" stands alone.
    """
    alike: dict[tuple[bool, str], dict[str, list[str]]] = {}
    for source, text in dict.fromkeys(warnings):
        shared = opening_sentence(text) if source else text
        alike.setdefault((bool(source), shared), {}).setdefault(text, []).append(source)

    joined = []
    for (has_source, shared), sources_of in alike.items():
        every = _all_of(source for sources in sources_of.values() for source in sources)
        if len(sources_of) == 1:
            sentences = list(sources_of)
        else:
            sentences = [shared]
            for text, sources in sources_of.items():
                if rest := text.removeprefix(shared):
                    sentences.append(f"For {_all_of(sources)}:{rest}")
        joined.append(" ".join([f"{every}:", *sentences] if has_source else sentences))
    return joined


def _all_of(sources: Iterable[str]) -> str:
    distinct = dict.fromkeys(sources)
    return listed(distinct, most=len(distinct))


def with_sources(results: Sequence[ResultRecord]) -> list[tuple[str, str]]:
    """Each warning after the name of its result, or of its method if all its models give it."""
    pairs = []
    for name, result in zip(short_names(results), results, strict=True):
        models = [each for each in results if each.method == result.method]
        fitted = [each for each in models if not each.traits.is_average]
        for text in result.untitled_warnings:
            is_of_all = bool(fitted) and all(text in each.untitled_warnings for each in fitted)
            pairs.append((result.method if is_of_all else name, text))
    return pairs
