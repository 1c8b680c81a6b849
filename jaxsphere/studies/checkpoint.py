"""Checkpoint files, format version 1.

Two lines of JSON. The first names the format and its version, and holds the SHA-256 of the second. The second lists,
for each design, its fingerprint and the counts of its first `done` replications. Histograms are little-endian int64,
deflated and in base64, as are the optional joint counts. While a grid grows, a design may be listed as several pieces,
each with some of its poles and methods. The version also fixes the random numbers: replication r must draw what it
drew when saved.
"""

import base64
import contextlib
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
from .fingerprint import Fingerprint, difference, fingerprint, foreign_origin, has_other_laws, places_among, was_drawn
from .pieces import Piece, joined, no_counts, remaining_pieces, whole_piece
from .scenario import Scenario
from .tally import Tally

FORMAT, VERSION = "jaxsphere checkpoint", 1
_COUNTS = ("rejected", "failed", "no_crossing")
_JOINT_COUNTS = ("pairs", "with_last")

_PAUSES, _LAST_PAUSES = (0.01, 0.05), (0.01, 0.05, 0.2, 0.5, 1, 1, 2)
"""Seconds between tries to replace the file, which Windows refuses while another program reads it."""

FilePath = str | os.PathLike[str]


class Checkpoint:
    """It saves one tally for each of its `pieces`. These are the whole designs, except between `load` and `join`."""

    def __init__(self, path: FilePath, designs: Sequence[Scenario]) -> None:
        self.path = Path(path).expanduser().resolve()
        if self.path.is_dir() or not self.path.parent.is_dir():
            raise ValueError(
                f"The checkpoint {path} must be a file in a folder that exists. Create it, or name another."
            )
        self._designs, self._whole = designs, [fingerprint(design) for design in designs]
        self._hold([whole_piece(*item) for item in enumerate(designs)], self._whole, [0] * len(designs))
        self._due = 0.0

    def _hold(self, pieces: list[Piece], fingerprints: list[Fingerprint], saved: list[int]) -> None:
        self.pieces, self._fingerprints, self._saved = pieces, fingerprints, saved
        self._lines: list[str | None] = [None] * len(pieces)

    def load(self, empty: list[Tally]) -> list[Tally]:
        """A tally for each piece: the saved ones, and empty ones for what the study has gained since."""
        if not self.path.exists():
            return empty
        free = [np.ones((len(design.poles), len(design.methods)), bool) for design in self._designs]
        by_sizes: dict[tuple[int, ...], list[int]] = {}
        for index, design in enumerate(self._designs):
            by_sizes.setdefault(design.sizes, []).append(index)
        try:
            entries = json.loads(self._body())["designs"]
            studies = [dict(entry["study"]) for entry in entries]
            found = [self._claim(study, by_sizes.get(tuple(study["sizes"]), []), free) for study in studies]
        except (json.JSONDecodeError, LookupError, TypeError) as error:
            raise self._refusal("is damaged: its contents cannot be read") from error
        pieces, ours = [piece for piece, _ in found], [described for _, described in found]
        blank = [no_counts(piece.of(self._designs)) for piece in pieces]
        try:
            tallies = [_decode(entry, like) for entry, like in zip(entries, blank, strict=True)]
        except (ValueError, LookupError, TypeError, zlib.error) as error:
            raise self._refusal("is damaged: its counts do not fit the study") from error
        if origin := next(filter(None, map(foreign_origin, ours, studies)), None):
            warn(
                f"The checkpoint {self.path} was saved with {origin}, so your functions can be compared with its own "
                "only by their values on fixed inputs. Those agree. If you have changed a function, name another file."
            )
        if any(drawn := list(map(was_drawn, ours, studies))):
            warn(
                f"In {sum(drawn)} of its designs, the checkpoint {self.path} counts random resamples of groups so "
                "small that each pattern can be taken once. Those designs are computed anew, with exact p-values."
            )
            tallies = [anew if is_drawn else saved for saved, anew, is_drawn in zip(tallies, blank, drawn, strict=True)]
        new = [piece for item in enumerate(free) for piece in remaining_pieces(*item)]
        tallies += [no_counts(piece.of(self._designs)) for piece in new]
        self._hold(pieces + new, ours + list(map(self._fingerprint, new)), [tally.done for tally in tallies])
        return tallies

    def join(self, tallies: Sequence[Tally]) -> list[Tally]:
        """A tally for each design, once its pieces all have the same replications."""
        parts: list[list[tuple[Piece, Tally]]] = [[] for _ in self._designs]
        for piece, tally in zip(self.pieces, tallies, strict=True):
            parts[piece.owner].append((piece, tally))
        whole = list(map(joined, self._designs, parts))
        self._hold([whole_piece(*item) for item in enumerate(self._designs)], self._whole, [t.done for t in whole])
        return whole

    def _claim(self, theirs: Fingerprint, owners: list[int], free: list[np.ndarray]) -> tuple[Piece, Fingerprint]:
        """The piece of one of the designs `owners` that a saved entry counts. It is struck off `free`."""
        part = "laws" if owners else "sizes"
        for owner in owners:
            if has_other_laws(self._whole[owner], theirs):
                continue
            poles, methods = (places_among(self._whole[owner], theirs, name) for name in ("poles", "methods"))
            if poles is None or methods is None:
                part = "poles" if poles is None else "methods"
                continue
            # Size-adjusted power may list equal poles twice, and an earlier entry may have taken the first.
            piece = self._moved_to_free(Piece(owner, poles, methods), free[owner])
            ours, cells = self._fingerprint(piece), np.ix_(piece.poles, piece.methods)
            differing = difference(ours, theirs)
            if differing is None and free[owner][cells].all():
                free[owner][cells] = False
                return piece, ours
            part = differing or "number of designs"
        raise self._refusal(
            f"belongs to another study: the two differ in their {part}. Its grid may grow, but must keep all that "
            "the file holds"
        )

    def _moved_to_free(self, piece: Piece, free: np.ndarray) -> Piece:
        design, poles = self._designs[piece.owner], list(piece.poles)
        for place, pole in enumerate(poles):
            if not free[pole, piece.methods].all():
                is_twin = (design.poles == design.poles[pole]).all(axis=(1, 2)) & free[:, piece.methods].all(axis=1)
                poles[place] = next((int(twin) for twin in np.flatnonzero(is_twin) if twin not in poles), pole)
        return piece._replace(poles=tuple(poles))

    def _fingerprint(self, piece: Piece) -> Fingerprint:
        is_whole = piece == whole_piece(piece.owner, self._designs[piece.owner])
        return self._whole[piece.owner] if is_whole else fingerprint(piece.of(self._designs))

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
            refusal = self._replace_by(draft, _PAUSES if only_if_due else _LAST_PAUSES)
            if refusal is not None and not only_if_due:
                self._keep_beside(draft, refusal)
        finally:
            with contextlib.suppress(OSError):
                draft.unlink()
        if refusal is None:
            self._saved = [tally.done for tally in tallies]
        self._due = time.monotonic() + max(0.5, 20 * (time.monotonic() - began))

    def _replace_by(self, draft: Path, pauses: Sequence[float]) -> OSError | None:
        """Returns the last refusal, if every try met one."""
        for pause in (0, *pauses):
            time.sleep(pause)
            try:
                draft.replace(self.path)
            except OSError as error:
                refusal = error
            else:
                return None
        return refusal

    def _keep_beside(self, draft: Path, refusal: OSError) -> None:
        spare = self.path.with_name(f"{self.path.name}.{os.getpid()}.new")
        spare.write_bytes(draft.read_bytes())
        warn(
            f"The checkpoint {self.path} could not be replaced ({refusal.strerror or refusal}), so it lacks the latest "
            f"counts. Another program may have it open. They are saved beside it: go on with checkpoint={str(spare)!r}."
        )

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
    def packed(name: str) -> str:
        return base64.b64encode(zlib.compress(getattr(tally, name).astype("<i8").tobytes(), 1)).decode()

    plain = {name: getattr(tally, name).tolist() for name in _COUNTS}
    return {"done": tally.done} | plain | {name: packed(name) for name in ("histogram", *_JOINT_COUNTS)}


def _decode(entry: dict[str, Any], like: Tally) -> Tally:
    def unpacked(name: str) -> np.ndarray:
        raw = zlib.decompressobj().decompress(base64.b64decode(entry[name]), getattr(like, name).nbytes + 8)
        return np.frombuffer(raw, "<i8").reshape(getattr(like, name).shape)

    counts: dict[str, Any] = {
        name: np.array(entry[name], np.int64).reshape(getattr(like, name).shape) for name in _COUNTS
    }
    counts |= {name: unpacked(name) for name in ("histogram", *filter(entry.__contains__, _JOINT_COUNTS))}
    return like._replace(done=int(entry["done"]), **counts)
