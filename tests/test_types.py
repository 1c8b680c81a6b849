"""An editor knows what results hold and catches a misspelt choice, and `help` says what comes back."""

import dataclasses
import inspect
import re
import subprocess
import sys
import typing
from pathlib import Path

import jaxsphere as js
from jaxsphere import hints
from jaxsphere.methods.catalogue import NAMED

ROOT = Path(js.__file__).parents[1]
# Reading JAX and matplotlib would take most of the time, and none of their types is checked here.
SETTINGS = f"""
[mypy]
mypy_path = {ROOT}
follow_imports = silent
[mypy-jax.*,jaxlib.*,chex.*,matplotlib.*,dask.*,distributed.*,polars.*]
follow_imports = skip
follow_imports_for_stubs = True
"""
PROGRAM = """
from typing import assert_type

import numpy as np
from numpy.typing import NDArray

import jaxsphere as js

x, groups, law = js.from_angles([1.0, 2.0], 360), ["a", "b"], js.FvML(5)
assert_type(js.anova(x, groups, calibration="flip").pvalue, float | NDArray[np.float64])
assert_type(js.pairwise({"a": x, "b": x}, control="a").low, NDArray[np.float64])
assert_type(js.reversal_test(js.read_directions("sites.txt"), method=js.Rank()).critical_angle, float)
js.anova([x, x], method="rank", nan_policy="omit")
js.anova(x, np.array(groups), clusters=[1, 2], order=("b", "a"))
js.plot.rose(x).figure
js.anova(x, groups, calibration="rotaton")  # wrong
js.anova(x, groups, "watson-wiliams")  # wrong
js.anova(x, groups, nan_policy="drop")  # wrong
js.anova(x, groups).p_value  # wrong
js.pairwise(x, groups, adjust="tukey")  # wrong
js.pairwise(x, groups, calibration="rotaton")  # wrong
js.reversal_test(x, calibration="rotaton")  # wrong
js.factorial(x, {"age": groups}, calibration="rotaton")  # wrong
js.Resampled("rank", "rotaton")  # wrong
js.power(law, [9, 9], js.poles_apart(5), calibration="rotaton")  # wrong
js.study(law, [9, 9], js.poles_apart(5), calibration="rotaton")  # wrong
js.asymptotic_power(law, [9, 9], js.poles_apart(5), "rnak")  # wrong
js.avona  # wrong
"""


def test_mypy_catches_each_slip_and_nothing_else(tmp_path):
    (tmp_path / "analysis.py").write_text(PROGRAM, encoding="utf-8")
    (tmp_path / "mypy.ini").write_text(SETTINGS, encoding="utf-8")
    output = subprocess.run(
        [sys.executable, "-m", "mypy", "analysis.py"], cwd=tmp_path, capture_output=True, text=True
    ).stdout
    caught = {int(line) for line in re.findall(r"analysis\.py:(\d+): error", output)}
    assert caught == {number for number, line in enumerate(PROGRAM.splitlines(), 1) if "# wrong" in line}, output


def test_the_named_choices_are_the_real_ones():
    assert set(typing.get_args(hints.MethodName)) == set(NAMED)
    for calibration in typing.get_args(hints.Calibration):
        assert js.Resampled("pseudo-fvml", calibration).calibration == calibration


def public_objects():
    for module in (js, js.kernels, js.plot):
        yield from ((name, getattr(module, name)) for name in module.__all__)


def test_no_field_of_a_result_is_any():
    results = [item for _, item in public_objects() if hasattr(item, "to_pandas") and dataclasses.is_dataclass(item)]
    fields = [(result.__name__, field) for result in results for field in dataclasses.fields(result)]
    assert fields and not [(name, field.name) for name, field in fields if field.type is typing.Any]


def test_every_public_docstring_says_what_is_returned():
    functions = {name: item for name, item in public_objects() if callable(item) and not inspect.isclass(item)}
    for name, item in public_objects():
        for attribute, method in inspect.getmembers(item, inspect.isfunction) if inspect.isclass(item) else ():
            if not attribute.startswith("_") and method.__module__.startswith("jaxsphere"):
                functions[f"{name}.{attribute}"] = getattr(item, attribute)
    assert len(functions) > 50
    returning = {name: f for name, f in functions.items() if inspect.signature(f).return_annotation is not None}
    assert not [name for name, function in returning.items() if "Returns" not in (inspect.getdoc(function) or "")]
