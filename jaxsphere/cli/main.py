"""The entry point. Nothing heavy is imported until the arguments have been read."""

import importlib
import os
import sys
import warnings
from collections.abc import Sequence
from typing import Any

from ..warning import JaxsphereWarning
from .parser import QUESTIONS, build_parser


def main(argv: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    options = build_parser().parse_args(argv)
    from .wording import reworded

    warned: list[str] = []

    def show(message: Warning | str, *_: Any, **__: Any) -> None:
        # The pairs and the picture may raise the warnings of the test again.
        if (warning := reworded(str(message), options.command)) not in warned:
            warned.append(warning)
            _report("warning", warning)

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", JaxsphereWarning)
            warnings.showwarning = show
            module = "questions" if options.command in QUESTIONS else options.command
            importlib.import_module(f"{__package__}.{module}").run(options, warned)
            sys.stdout.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except KeyboardInterrupt:
        saved = getattr(options, "checkpoint", None)
        _report("interrupted", f"run the same command to resume from {saved}" if saved else "nothing was saved")
        return 130
    except (ValueError, TypeError, OSError, ImportError, MemoryError, RuntimeError) as error:
        _report("error", reworded(str(error), options.command))
        return 1
    return 0


def _report(kind: str, message: object) -> None:
    shown = "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in str(message))
    print(f"jaxsphere: {kind}: {shown}", file=sys.stderr)
