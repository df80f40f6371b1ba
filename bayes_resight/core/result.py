"""The one result type that every method returns."""

from dataclasses import dataclass
from os import PathLike

from bayes_resight.core import saving
from bayes_resight.core.record import ResultRecord
from bayes_resight.core.text.html import estimates_table, fragment
from bayes_resight.core.text.results import result_as_text


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Result(ResultRecord):
    """What one method found.

    `result["M"]` is the `Estimate` of a parameter, and `result["N", 1982]` that of one period.
    `estimate`, `se`, `lower` and `upper` are those of N, where there is only one. `idata` holds a
    model's draws for ArviZ, and `details` what only this method has. `sensitivity` has N under
    other assumptions, each named by its row's `model`. A model also has its `seed` and `priors`.
    """

    def save(self, path: str | PathLike[str]) -> None:
        """Write a NetCDF file that ArviZ opens and `load` restores."""
        saving.save(self, path)

    def _repr_html_(self) -> str:
        tables = [estimates_table(self.title, self.estimates)] if self.estimates else []
        if self.sensitivity:
            tables.append(estimates_table("N under other assumptions", self.sensitivity))
        return fragment(tables, self.warnings)

    def __repr__(self) -> str:
        return result_as_text(self)
