"""The classical estimators for a closed population.

A line here makes an estimator a method of the command, and a name in `bayes_resight.classical`.
The methods run, and are shown, in this order.
"""

from .petersen import petersen as petersen
from .chapman import chapman as chapman
from .bailey import bailey_of_captures as bailey_of_captures
from .schnabel import schnabel as schnabel
from .schumacher_eschmeyer import schumacher_eschmeyer as schumacher_eschmeyer
from .m0 import m0 as m0
from .mt import mt as mt
from .mb import mb as mb
from .jackknife import jackknife as jackknife
from .chao import chao as chao
from .huggins import huggins as huggins
