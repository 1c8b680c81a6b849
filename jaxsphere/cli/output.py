"""Strict JSON, and files that are checked before the work that fills them."""

import io
import json
import math
import os
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..extras import require
from ..results.result import Columns
from ..results.saving import save
from ..results.spreadsheets import csv_text, write_xlsx

PICTURES = (".png", ".pdf", ".svg", ".jpg", ".jpeg", ".eps")
TABLES = (".csv", ".json", ".xlsx")


def to_json(value: Any) -> str:
    """NaN and infinity, which JSON lacks, become null."""

    def plain(item: Any) -> Any:
        if isinstance(item, np.ndarray | np.generic):
            return plain(item.tolist())
        if isinstance(item, dict):
            return {key: plain(entry) for key, entry in item.items()}
        if isinstance(item, list | tuple):
            return [plain(entry) for entry in item]
        return None if isinstance(item, float) and not math.isfinite(item) else item

    return json.dumps(plain(value), indent=2, allow_nan=False) + "\n"


def check_target(path: str | None, flag: str, suffixes: tuple[str, ...], others: Iterable[str | None]) -> None:
    if path is None:
        return
    target = Path(path)
    if target.suffix.lower() not in suffixes:
        raise ValueError(f"{flag} {path}: the name must end in one of {', '.join(suffixes)}.")
    if target.is_dir() or not target.parent.is_dir() or not os.access(target.parent, os.W_OK):
        raise ValueError(f"{flag} {path}: it must be a file in a folder that exists and can be written to.")
    if target.exists() and not os.access(target, os.W_OK):
        raise ValueError(f"{flag} {path}: the file is read-only. Choose another name, or allow it to be written.")
    if any(other is not None and target.resolve() == Path(other).resolve() for other in others):
        raise ValueError(f"{flag} {path} would overwrite a file that this command uses. Choose another name.")
    if suffixes is PICTURES:
        require("matplotlib")
    if target.suffix.lower() == ".xlsx":
        require("openpyxl")


def save_tables(path: str, tables: Mapping[str, Columns], as_json: str) -> None:
    """Write the format that the name asks for. A workbook has a sheet for each table, and CSV stacks them."""
    suffix = Path(path).suffix.lower()
    if suffix == ".xlsx":
        save(path, lambda stream: write_xlsx(stream, tables))
    else:
        content = as_json if suffix == ".json" else csv_text(_stacked(tables))
        save(path, lambda stream: stream.write(content.encode("utf-8", "backslashreplace")))


def _stacked(tables: Mapping[str, Columns]) -> Columns:
    """One table under another, with a first column that says which each row belongs to."""
    if len(tables) == 1:
        return next(iter(tables.values()))
    rows = [
        {"table": title, **dict(zip(columns, row, strict=True))}
        for title, columns in tables.items()
        for row in zip(*columns.values(), strict=True)
    ]
    return {name: [row.get(name) for row in rows] for name in dict.fromkeys(name for row in rows for name in row)}


def save_picture(path: str, draw: Callable[[Any], Any]) -> None:
    """Draw without pyplot, so that no display is needed."""
    figure = require("matplotlib.figure").Figure(figsize=(7, 5))
    draw(figure.add_subplot())
    figure.savefig(picture := io.BytesIO(), format=Path(path).suffix[1:].lower(), dpi=150, bbox_inches="tight")
    save(path, lambda stream: stream.write(picture.getvalue()))
