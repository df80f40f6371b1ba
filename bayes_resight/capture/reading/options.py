"""The options of `read_histories`, as the commands and `analyse` offer them."""

from pathlib import Path

from bayes_resight.core.options import Option, numbers
from bayes_resight.tables.options import (
    ABOUT_THE_DATA,
    ABOUT_THE_FILE,
    FILE_OPTIONS,
    reading_option,
)

INTERVALS = reading_option(
    "intervals",
    str,
    "The times between periods. Default: from dates, or 1.",
    "1,1,2",
    ABOUT_THE_DATA,
    convert=numbers("--intervals", float, "numbers such as 1,1,2"),
)
HISTORY_OPTIONS = (
    INTERVALS,
    reading_option(
        "occasion_covariates", Path, "A table with a row for each occasion.", "FILE", ABOUT_THE_DATA
    ),
    *FILE_OPTIONS,
    reading_option("occasions", str, "A wide table's columns of captures.", "y1..y5"),
    reading_option(
        "by", str, "A long table's occasions: occasion, date, month, year or period.", "KIND"
    ),
    reading_option(
        "periods", str, "Your own occasions: first days, ranges a..b, or labels.", "A,B"
    ),
    reading_option(
        "dates", str, "The order in dates such as 01/02/2020: dmy, mdy or ymd.", "ORDER"
    ),
    reading_option("ids_within", str, "Where ids start again: year, or a column.", "NAME"),
    reading_option("pad_zeros", int, "Restore lost leading zeros, up to this length.", "K"),
    Option("live", bool, False, "Read any file as plain live recaptures.", panel=ABOUT_THE_FILE),
)
