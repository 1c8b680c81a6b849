"""Files that are written whole or not at all."""

import errno
import os
import secrets
import shutil
from collections.abc import Callable
from pathlib import Path
from typing import BinaryIO


def save(path: str | os.PathLike[str], write: Callable[[BinaryIO], object]) -> None:
    """Let `write` fill a draft beside `path`, and then rename it, so that a failure leaves an older file as it was."""
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".jaxsphere-{secrets.token_hex(6)}.part")
    try:
        if target.exists() and not os.access(target, os.W_OK):
            raise PermissionError(errno.EACCES, "The file is read-only")
        # A pipe or a device keeps nothing that could be lost, and must not be replaced.
        if target.exists() and not target.is_file():
            with target.open("wb") as stream:
                write(stream)
            return
        with draft.open("xb") as stream:
            write(stream)
            stream.flush()
            os.fsync(stream.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise type(error)(
            f"Could not write {os.fspath(path)}: {error.strerror or error}. Any older file of that name is unchanged. "
            "Check that the disk has room and that the folder can be written to, or choose another place."
        ) from error
    finally:
        if os.path.lexists(draft):
            draft.unlink()
