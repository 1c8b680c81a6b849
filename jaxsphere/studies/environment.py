"""The versions on which a study's programs depend."""

import functools
import hashlib
import sys
from pathlib import Path

import jax
import jaxlib

Environment = dict[str, str]


def environment() -> Environment:
    """jaxsphere's version comes with a digest of its source, since two checkouts may bear one number."""
    version = sys.modules[__name__.partition(".")[0]].__version__
    return {"jaxsphere": f"{version} ({_source_digest()})", "JAX": jax.__version__, "jaxlib": jaxlib.__version__}


def in_words(versions: Environment) -> str:
    return ", ".join(f"{name} version {version}" for name, version in versions.items())


@functools.cache
def _source_digest() -> str:
    sources = sorted(path.read_text(encoding="utf-8") for path in Path(__file__).parents[1].glob("*/*.py"))
    return hashlib.sha256("".join(sources).encode()).hexdigest()[:8]
