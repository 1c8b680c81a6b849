"""Reading warnings as a user would."""

import ast
import re
import warnings

import numpy as np

import jaxsphere as js


def called(function, *args, **options):
    """The result for a batch, and which of its data sets had a warning."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", js.JaxsphereWarning)
        result = function(*args, **options)
    warned = np.zeros(np.shape(args[0])[:-2], bool)
    for warning in (w.message for w in caught if isinstance(w.message, js.JaxsphereWarning)):
        warned |= True if warning.affected is None else warning.affected
    return result, warned


def advice(message):
    """The arguments that the first sentence of advice spells out."""
    sentence = next(part for part in str(message).split(". ") if "=" in part)
    return {name: ast.literal_eval(value) for name, value in re.findall(r"(\w+)=('[\w-]+'|True)", sentence)}


def rate(pvalues):
    return np.mean(pvalues <= 0.05)


def holds_level(pvalues):
    """Whether the rate is within three standard errors of 0.05."""
    return abs(rate(pvalues) - 0.05) < 3 * np.sqrt(0.05 * 0.95 / np.size(pvalues))
