"""Checkpoint files, format version 1.

Two lines of JSON. The first names the format and its version, and holds the SHA-256 of the second. The second lists,
for each design, its fingerprint and the counts of its first `done` replications. Histograms are little-endian int64,
deflated and in base64. The version also fixes the random numbers: replication r must draw what it drew when saved.
"""

import base64
import hashlib
import json
import os
import tempfile
import time
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..warning import warn
from .fingerprint import difference, fingerprint, foreign_origin, was_drawn
from .scenario import Scenario
from .tally import Tally

FORMAT, VERSION = "jaxsphere checkpoint", 1
_COUNTS = ("rejected", "failed", "no_crossing")


FilePath = str | os.PathLike[str]


class Checkpoint:
    def __init__(self, path: FilePath, designs: Sequence[Scenario]) -> None:
        self.path = Path(path).expanduser().resolve()
        if self.path.is_dir() or not self.path.parent.is_dir():
            raise ValueError(
                f"The checkpoint {path} must be a file in a folder that exists. Create it, or name another."
            )
        self._fingerprints = [fingerprint(design) for design in designs]
        self._saved: list[int] = [0] * len(designs)
        self._lines: list[str | None] = [None] * len(designs)
        self._due = 0.0

    def load(self, empty: list[Tally]) -> list[Tally]:
        """The saved tallies, or the `empty` ones if there is no file yet."""
        if not self.path.exists():
            return empty
        try:
            entries = json.loads(self._body())["designs"]
            studies = [dict(entry["study"]) for entry in entries]
        except (json.JSONDecodeError, LookupError, TypeError) as error:
            raise self._refusal("is damaged: its contents cannot be read") from error
        if len(studies) != len(empty):
            raise self._refusal(f"belongs to another study, of {len(studies)} designs and not {len(empty)}")
        for ours, theirs in zip(self._fingerprints, studies, strict=True):
            if part := difference(ours, theirs):
                raise self._refusal(f"belongs to another study: the two differ in their {part}")
        try:
            tallies = [_decode(entry, like) for entry, like in zip(entries, empty, strict=True)]
        except (ValueError, LookupError, TypeError, zlib.error) as error:
            raise self._refusal("is damaged: its counts do not fit the study") from error
        if origin := next(filter(None, map(foreign_origin, self._fingerprints, studies)), None):
            warn(
                f"The checkpoint {self.path} was saved with {origin}, so your functions can be compared with its own "
                "only by their values on fixed inputs. Those agree. If you have changed a function, name another file."
            )
        if any(drawn := list(map(was_drawn, self._fingerprints, studies))):
            warn(
                f"In {sum(drawn)} of its designs, the checkpoint {self.path} counts random resamples of groups so "
                "small that each pattern can be taken once. Those designs are computed anew, with exact p-values."
            )
            tallies = [anew if is_drawn else saved for saved, anew, is_drawn in zip(tallies, empty, drawn, strict=True)]
        self._saved = [tally.done for tally in tallies]
        return tallies

    def check_writable(self) -> None:
        """Before any work is done. A finished study can be read from anywhere."""
        try:
            with tempfile.TemporaryFile(dir=self.path.parent):
                pass
        except OSError as error:
            raise ValueError(
                f"The checkpoint {self.path} cannot be saved, as its folder cannot be written to: {error.strerror}. "
                "Name a file in another folder, and copy this one there if it exists."
            ) from error

    def save(self, tallies: Sequence[Tally], *, only_if_due: bool = False) -> None:
        """Replace the file in one step, so that a kill at any moment leaves the old one or the new."""
        began = time.monotonic()
        if (only_if_due and began < self._due) or [tally.done for tally in tallies] == self._saved:
            return
        for index, tally in enumerate(tallies):
            if self._lines[index] is None or tally.done != self._saved[index]:
                self._lines[index] = json.dumps({"study": self._fingerprints[index]} | _encode(tally))
        body = f'{{"designs": [{", ".join(map(str, self._lines))}]}}\n'.encode()
        header = json.dumps({"format": FORMAT, "version": VERSION, "sha256": hashlib.sha256(body).hexdigest()})
        draft = self.path.with_name(f".{self.path.name}.{os.getpid()}.tmp")
        try:
            with draft.open("wb") as file:
                file.write(header.encode() + b"\n" + body)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(self.path)
        finally:
            draft.unlink(missing_ok=True)
        self._saved = [tally.done for tally in tallies]
        self._due = time.monotonic() + max(0.5, 20 * (time.monotonic() - began))

    def _body(self) -> bytes:
        with self.path.open("rb") as file:
            try:
                header = json.loads(file.readline(1000))
            except ValueError:
                header = None
            if not isinstance(header, dict) or header.get("format") != FORMAT:
                raise self._refusal("is damaged, or is not a jaxsphere checkpoint")
            if header.get("version") != VERSION:
                raise self._refusal(f"has format version {header.get('version')!r}, which needs a newer jaxsphere")
            body = file.read()
        if hashlib.sha256(body).hexdigest() != header.get("sha256"):
            raise self._refusal("is damaged: its checksum does not match")
        return body

    def _refusal(self, reason: str) -> ValueError:
        return ValueError(
            f"The checkpoint {self.path} {reason}. It was left untouched; name another file to start anew."
        )


def _encode(tally: Tally) -> dict[str, Any]:
    histogram = base64.b64encode(zlib.compress(tally.histogram.astype("<i8").tobytes(), 1)).decode()
    return {"done": tally.done, "histogram": histogram} | {name: getattr(tally, name).tolist() for name in _COUNTS}


def _decode(entry: dict[str, Any], like: Tally) -> Tally:
    counts = {name: np.array(entry[name], np.int64).reshape(getattr(like, name).shape) for name in _COUNTS}
    raw = zlib.decompressobj().decompress(base64.b64decode(entry["histogram"]), like.histogram.nbytes + 8)
    return Tally(int(entry["done"]), histogram=np.frombuffer(raw, "<i8").reshape(like.histogram.shape), **counts)
