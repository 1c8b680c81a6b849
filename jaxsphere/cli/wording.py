"""The library's messages, reworded for someone who has flags or a study file and no Python."""

import re
from typing import get_args

from ..hints import MethodName

_METHOD = "|".join(get_args(MethodName))
_JSON = r'"(?:[^"\\]|\\.)*"'
_SHELL = r"""(?:'[^']*'|"'"|[^\s')])+"""
_FLAGS = "compare|weights|method|calibration|adjust|scores|control|seed"
# Quoted text is the user's own, such as a label, and stays as it is.
_QUOTED = r"(?<![\w=])'[^'\n]*'(?!\w)"

# For the commands that test data, and for studies: patterns, and what replaces them. They apply in order.
_RULES = {
    "data": (
        # The reader gives both forms, as in: unit="hours" (--unit hours)
        (rf"\w+(?:=(?:True|[\d.]+|{_JSON}|\[(?:{_JSON}|, )*\]))? \((--[\w-]+(?: {_SHELL})*)\)", r"\1"),
        (rf"\b([Uu]se|Consider) '({_METHOD})'", r"\1 --method \2"),
        (rf"""\b({_FLAGS})=['"]([\w-]+)['"]""", r"--\1 \2"),
        (rf"(?:(?<=, )|(?<= or ))'({_METHOD})'(?=[,.] | for |\.$)", r"--method \1"),
        (r"(?<!-)\bn_resamples(?:=(?=\d)|( )|\b)", r"--n-resamples "),
        (r"--n-resamples (?=[.,;]|$)", "--n-resamples"),
        (r"\baxial=True", "--axial"),
        (r"(?<!-)\b(clusters|order|control|method)=(?!\w)", r"--\1"),
        (r"(?:^|(?<=check that ))(clusters|order|control|seed|adjust)(?= names| leaves| must| is )", r"--\1"),
        (r"(?:flip one \(-x\) or )?use js\.reversal_test", "pass --reversal"),
        (r"\bjs\.(uniformity|direction|spread|distribution|fold)_test\b", r"`jaxsphere \1`"),
        (r", or give its name to js\.power or js\.study", ", or name it in a study file"),
        (r"(?:^|(?<=without ))toward\b", "--toward"),
        (r"List them with names=, in the order of the rows of adjacency=.*", "List their pairs in --neighbours FILE."),
        (r"\b(term|by)=(?=,| only)", r"--\1"),
        (r" with by=None", ""),
        (r"use js\.anova\b", "leave out --reversal"),
        (r"leave groups out", "leave out --group"),
        (r"pass js\.Parametric\(js\.FvML\(10\)\)", "pass --method 'Parametric(FvML(10))'"),
    ),
    "power": (
        (r"\b(axial)=True", r"\1 = true in the study file"),
        (r"\b(calibration)='([\w-]+)'", r'\1 = "\2"'),
        (r"\b(dim|n_resamples)=(\d+)", r"\1 = \2"),
        (r"js\.poles_apart\(\.\.\., (dim = \d+)\)", r"\1"),
        (r"pass checkpoint='study.ckpt'", "pass --checkpoint study.ckpt"),
        (r"go on with checkpoint=", "go on with --checkpoint "),
        (r"\bblock_size\b", "--block-size"),
        (r"pass (factors)=(\['group'\])", r"write \1 = \2"),
        (r" Use js\.asymptotic_power at such sizes\.", " Lower the sizes."),
    ),
}
# Distributions and methods are written without the package's name, and no function can be given.
_EVERYWHERE = (
    (r" Wrap a function in js\.UserMethod\.| See js\.from_angles\.", ""),
    (r"(?:, a law|, a distribution| a name) or a function K\(u\)", " or a distribution such as FvML(10)"),
    (r"\bjs\.(?=[A-Z])", ""),
)


def reworded(message: str, command: str) -> str:
    """`message` with the names that `command` knows.

    >>> reworded("Use method='rank' with calibration='flip', or pass axial=True.", "anova")
    'Use --method rank with --calibration flip, or pass --axial.'
    """
    for pattern, replacement in (*_RULES["power" if command == "power" else "data"], *_EVERYWHERE):
        message = _outside_quotes(pattern, replacement, message)
    return message


def _outside_quotes(pattern: str, replacement: str, message: str) -> str:
    either = re.compile(rf"(?:{pattern})|(?P<quoted>{_QUOTED})")
    return either.sub(lambda found: found["quoted"] or found.expand(replacement), message)
