"""The classical estimators for a closed population.

A line here makes an estimator a method of the command, and a name in `bayes_resight.classical`.
The methods run, and are shown, in this order.
"""

from .two_samples import petersen as petersen
from .two_samples import chapman as chapman
from .two_samples import bailey_of_captures as bailey_of_captures
from .schnabel import schnabel as schnabel
from .schnabel import schumacher_eschmeyer as schumacher_eschmeyer
from .full_likelihood import m0 as m0
from .full_likelihood import mt as mt
from .full_likelihood import mb as mb
from .heterogeneity import jackknife as jackknife
from .heterogeneity import chao as chao
from .huggins import huggins as huggins
