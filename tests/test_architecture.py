"""Imports point down only, the bottom layers stay pure, and nothing is left unused."""

import ast
import collections
import re
from pathlib import Path

import jaxsphere as js

ROOT = Path(js.__file__).parent
SOURCES = {path.relative_to(ROOT): path.read_text(encoding="utf-8") for path in ROOT.rglob("*.py")}
LAYERS = [
    {"arguments", "hints", "warning", "__version__"},
    {"backend"},
    {"kernels"},
    {"laws"},
    {"methods", "theory"},
    {"calibration"},
    {"models", "questions"},
    {"results", "extras", "progress"},
    {"data"},
    {"estimates", "diagnostics"},
    {"analyses", "studies"},
    {"cli", "io", "plot", "__init__", "__main__"},
]
LAYER = {name: height for height, names in enumerate(LAYERS) for name in names}


def imports(path):
    """The top-level parts of the package that a file imports, and the other packages."""
    inside, outside = set(), set()
    for node in ast.walk(ast.parse(SOURCES[path])):
        if isinstance(node, ast.Import):
            outside |= {alias.name.split(".")[0] for alias in node.names}
        elif isinstance(node, ast.ImportFrom) and not node.level:
            outside.add(node.module.split(".")[0])
        elif isinstance(node, ast.ImportFrom) and node.level == len(path.parts):
            inside |= {node.module.split(".")[0]} if node.module else {alias.name for alias in node.names}
    return inside, outside


def layer(path):
    return LAYER[Path(path.parts[0]).stem]


def test_imports_point_down():
    assert imports(Path("laws/law.py"))[0] == {"backend", "kernels"}
    for path in SOURCES:
        inside, outside = imports(path)
        assert "jaxsphere" not in outside and all(LAYER[name] <= layer(path) for name in inside), path


def test_the_bottom_layers_do_no_input_or_output():
    of_the_machine = ("runtime", "cores", "memory_maps", "devices", "tuning", "settings", "warning")
    for path in (path for path in SOURCES if layer(path) <= LAYER["methods"] and path.stem not in of_the_machine):
        assert not imports(path)[1] & {"os", "sys", "pathlib", "warnings", "time", "threading"}, path
        assert not re.search(r"\b(print|open|\w+_callback)\(|jax\.config|jax\.debug", SOURCES[path]), path


def test_barriers_and_compiler_options_stand_in_the_backend_alone():
    tuning = re.compile(r"optimization_barrier|compiler_options|xla_[a-z]|platform_dependent|custom_vmap")
    assert {path.parts[0] for path, source in SOURCES.items() if tuning.search(source)} == {"backend"}


def test_only_the_backend_speaks_of_the_tuning():
    words = re.compile(r"\b(lanes?|slabs?|barriers?|fus(e|ed|es|ion))\b")
    assert {path.parts[0] for path, source in SOURCES.items() if words.search(source)} == {"backend"}
    assert not any(re.search(r"\bPrimitive\b|jax\.interpreters|jax\._src", source) for source in SOURCES.values())


def test_no_two_classes_share_a_name():
    nodes = (node for source in SOURCES.values() for node in ast.parse(source).body)
    names = collections.Counter(node.name for node in nodes if isinstance(node, ast.ClassDef))
    assert not [name for name, count in names.items() if count > 1 and not name.startswith("_")]


def test_every_function_and_class_is_used():
    docs = " ".join(path.read_text(encoding="utf-8") for path in (Path(__file__).parents[1] / "docs").glob("*.md"))
    words = collections.Counter(re.findall(r"\w+", " ".join(SOURCES.values()) + docs))
    nodes = (node for source in SOURCES.values() for node in ast.walk(ast.parse(source)))
    names = {node.name for node in nodes if isinstance(node, ast.FunctionDef | ast.ClassDef)}
    assert not {name for name in names if words[name] < 2 and not name.endswith(("_", "_jvp"))}


def test_every_public_name_loads_and_is_in_the_reference():
    reference = (Path(__file__).parents[1] / "docs" / "reference.md").read_text(encoding="utf-8")
    typed = set(re.findall(r"import (\w+) as \1", SOURCES[Path("__init__.py")]))
    assert typed == set(js.__all__)
    for name in js.__all__:
        assert getattr(js, name).__doc__ and re.search(rf"`{name}\b", reference), name
