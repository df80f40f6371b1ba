"""The formulas of the robust design, whose defaults differ from those of the other designs."""

from bayes_resight.core.options import formula_option

SURVIVAL = formula_option("phi", "survival", usual="~time")
CAPTURE = formula_option("p", "capture", usual="~session")
