"""The labels of surveys or periods in two files, which may spell them differently."""

import re
from collections.abc import Sequence
from datetime import date

from bayes_resight.tables.dates import day_and_month, in_first_fitting_order


def days_of(labels: Sequence[str], order: str | None) -> dict[str, date] | None:
    """None unless all are sure dates. The user's `order` may be that of the other file alone."""
    return in_first_fitting_order(labels, dict.fromkeys([order, None]))


def matched_labels(given: Sequence[str], known: Sequence[str], order: str | None) -> dict[str, str]:
    """The known label that each of the given stands for, where there is one."""
    given_days, known_days = days_of(given, order), days_of(known, order)
    if given_days and known_days and len(set(known_days.values())) == len(known_days):
        of_days = {day: label for label, day in known_days.items()}
        return {label: of_days[day] for label, day in given_days.items() if day in of_days}
    of_keys = {_key(label): label for label in known}
    loose = {label: of_keys[_key(label)] for label in given if _key(label) in of_keys}
    return loose | {label: label for label in set(given) & set(known)}


def evenly_spaced(label: str) -> str:
    """A label such as 'north,2019', with a space after each comma and none before."""
    return re.sub(r"\s*,\s*", ", ", label)


def _key(label: str) -> object:
    return day_and_month(label) or re.sub(r"\b0+(?=\d)", "", label.casefold().removesuffix(".0"))
