"""Pictures. Each function takes a matplotlib `Axes`, or makes one, and returns it; `power_panels` fills a figure.

Save one with `.figure.savefig("name.pdf")`.
"""

from ..hints import shorten_help as _shorten_help
from .circle import circular, rose
from .curves import power_curves, power_panels
from .effects import differences
from .factors import interaction
from .fits import regression
from .folds import fold
from .net import equal_area
from .null import null_distribution, pvalues
from .places import anova_map
from .polarity import reversal

__all__ = [
    "anova_map",
    "circular",
    "differences",
    "equal_area",
    "fold",
    "interaction",
    "null_distribution",
    "pvalues",
    "power_curves",
    "power_panels",
    "regression",
    "reversal",
    "rose",
]

for _name in __all__:
    _shorten_help(globals()[_name])
