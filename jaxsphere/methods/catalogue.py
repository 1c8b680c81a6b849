"""Methods by name."""

import difflib
from typing import Any

from .anisotropic import Anisotropic
from .embedding import Embedding
from .likelihood_ratio import LikelihoodRatio
from .method import Method
from .pseudo_fvml import PseudoFvML
from .rank import Rank
from .watson_williams import WatsonWilliams
from .weighted_resultant import Heterogeneous, Watson, WatsonV

_CLASSES = (PseudoFvML, Rank, WatsonWilliams, LikelihoodRatio, Embedding, Heterogeneous, WatsonV, Watson, Anisotropic)
NAMED: dict[str, Method] = {str(method()): method() for method in _CLASSES}

QUESTIONS = {
    "rayleigh": "uniformity_test",
    "v-test": "uniformity_test",
    "any-departure": "uniformity_test",
    "direction": "direction_test",
    "spread": "spread_test",
    "equal-kappa": "spread_test",
    "distribution": "distribution_test",
}
"""Further names that a power study takes, with the function that runs each test on data."""


def as_method(method: Any) -> Method:
    """A method, or the one that a string names, with its defaults."""
    if isinstance(method, Method) and method._function:
        raise ValueError(
            f"{method} is for js.power, js.study and js.sample_size, with independent rows. Run it on data, real or "
            f"simulated, with js.{method._function}."
        )
    if isinstance(method, Method):
        return method
    if not isinstance(method, str):
        raise TypeError(
            f"A method is a name or an object such as js.Rank(), not {method!r}. Wrap a function in js.UserMethod."
        )
    name = method.strip().lower().replace("_", "-")
    if name == "parametric":
        raise ValueError("The parametric test needs a distribution: pass js.Parametric(js.FvML(10)), say.")
    if name in ("regression", "trend", "fold", "fold-test"):
        raise ValueError(
            f"{method!r} needs numbers for the groups. In a study, pass js.Trend(values) or js.Fold(dip_direction, "
            "dip). On data, call js.regression or js.fold_test."
        )
    if name in QUESTIONS:
        raise ValueError(
            f"{method!r} does not compare mean directions. Run it on data with js.{QUESTIONS[name]}, or give its name "
            "to js.power, js.study or js.sample_size, for independent rows."
        )
    if name not in NAMED:
        hint = "".join(f" Did you mean {near!r}?" for near in difflib.get_close_matches(name, [*NAMED, *QUESTIONS], 1))
        raise ValueError(f"Unknown method {method!r}.{hint} The methods are {', '.join(NAMED)}.")
    return NAMED[name]
