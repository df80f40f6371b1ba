"""The works that the report cites."""

from typing import NamedTuple


class Reference(NamedTuple):
    """How a work is cited in a sentence, and its entry in the list."""

    cited: str
    full: str


ARNASON_1991 = Reference(
    "Arnason et al. 1991",
    "Arnason, A. N., Schwarz, C. J. & Gerrard, J. M. (1991). Estimating closed population"
    " size and number of marked animals from sighting data. Journal of Wildlife "
    "Management 55:716–730.",
)
BAILEY_1951 = Reference(
    "Bailey 1951",
    "Bailey, N. T. J. (1951). On estimating the size of mobile populations from recapture"
    " data. Biometrika 38:293–306.",
)
BARTMANN_1987 = Reference(
    "Bartmann et al. 1987",
    "Bartmann, R. M., White, G. C., Carpenter, L. H. & Garrott, R. A. (1987). Aerial "
    "mark-recapture estimates of confined mule deer in pinyon-juniper woodland. Journal "
    "of Wildlife Management 51:41–46.",
)
BOWDEN_1995 = Reference(
    "Bowden & Kufeld 1995",
    "Bowden, D. C. & Kufeld, R. C. (1995). Generalized mark-sight population size "
    "estimation applied to Colorado moose. Journal of Wildlife Management 59:840–851.",
)
BURNHAM_1978 = Reference(
    "Burnham & Overton 1978",
    "Burnham, K. P. & Overton, W. S. (1978). Estimation of the size of a closed "
    "population when capture probabilities vary among animals. Biometrika 65:625–633.",
)
CHAO_1987 = Reference(
    "Chao 1987",
    "Chao, A. (1987). Estimating the population size for capture-recapture data with "
    "unequal catchability. Biometrics 43:783–791.",
)
FATTORINI = Reference(
    "Fattorini et al.",
    "Fattorini, L., Marcheselli, M., Monaco, A. & Pisani, C. Estimating population size by means "
    "of mark-resighting counts: theoretical considerations and empirical results.",
)
HUGGINS_1989 = Reference(
    "Huggins 1989",
    "Huggins, R. M. (1989). On the statistical analysis of capture experiments. "
    "Biometrika 76:133–140.",
)
KENDALL_1997 = Reference(
    "Kendall et al. 1997",
    "Kendall, W. L., Nichols, J. D. & Hines, J. E. (1997). Estimating temporary emigration using "
    "capture-recapture data with Pollock's robust design. Ecology 78:563–578.",
)
MARK_BOOK = Reference(
    "McClintock, MARK book",
    "McClintock, B. T. Mark-resight models. Chapter 19 of the Program MARK book.",
)
MCCLINTOCK_2009 = Reference(
    "McClintock et al. 2009",
    "McClintock, B. T. et al. (2009), as set out in McClintock, B. T., Mark-resight models, "
    "chapter 19 of the Program MARK book.",
)
MCDONALD_2001 = Reference(
    "McDonald & Amstrup 2001",
    "McDonald, T. L. & Amstrup, S. C. (2001). Estimation of population size using open "
    "capture-recapture models. Journal of Agricultural, Biological, and Environmental "
    "Statistics 6:206–220.",
)
MINTA_1989 = Reference(
    "Minta & Mangel 1989",
    "Minta, S. & Mangel, M. (1989). A simple population estimate based on simulation for "
    "capture-recapture and capture-resight data. Ecology 70:1738–1751.",
)
NEAL_1993 = Reference(
    "Neal et al. 1993",
    "Neal, A. K. et al. (1993). Evaluation of mark-resight model assumptions for estimating "
    "mountain sheep numbers. Journal of Wildlife Management 57:436–450.",
)
OTIS_1978 = Reference(
    "Otis et al. 1978",
    "Otis, D. L., Burnham, K. P., White, G. C. & Anderson, D. R. (1978). Statistical "
    "inference from capture data on closed animal populations. Wildlife Monographs 62.",
)
POLLOCK_1982 = Reference(
    "Pollock 1982",
    "Pollock, K. H. (1982). A capture-recapture design robust to unequal probability of "
    "capture. Journal of Wildlife Management 46:752–757.",
)
POWER_SCALING = Reference(
    "Kallioinen et al. 2024",
    "Kallioinen, N., Paananen, T., Bürkner, P.-C. & Vehtari, A. (2024). Detecting and diagnosing "
    "prior and likelihood sensitivity with power-scaling. Statistics and Computing 34:57.",
)
PYMC = Reference(
    "Abril-Pla et al. 2023",
    "Abril-Pla, O. et al. (2023). PyMC: a modern, and comprehensive probabilistic "
    "programming framework in Python. PeerJ Computer Science 9:e1516.",
)
RIVEST_1998 = Reference(
    "Rivest et al. 1998",
    "Rivest, L.-P., Couturier, S. & Crépeau, H. (1998). Statistical methods for estimating "
    "caribou abundance using postcalving aggregations detected by radio telemetry. Biometrics "
    "54:865–876.",
)
SCHWARZ_1996 = Reference(
    "Schwarz & Arnason 1996",
    "Schwarz, C. J. & Arnason, A. N. (1996). A general methodology for the analysis of "
    "capture-recapture experiments in open populations. Biometrics 52:860–873.",
)
SEBER_1982 = Reference(
    "Seber 1982",
    "Seber, G. A. F. (1982). The Estimation of Animal Abundance and Related Parameters, "
    "2nd edition. Griffin, London.",
)
