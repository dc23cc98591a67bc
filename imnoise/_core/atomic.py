"""Outputs that appear whole or not at all."""

import contextlib
import errno
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from .errors import about_path, file_error


@contextmanager
def atomic_output(path: Path) -> Iterator[Path]:
    """Yield a temporary path at which to write a file or folder, and move it to ``path`` if no error occurs."""
    target = Path(os.path.realpath(path))
    if not target.parent.is_dir():
        raise file_error(errno.ENOENT, f"{path}: the folder {path.parent} does not exist")
    draft, backup = (target.with_name(f".imnoise-{os.urandom(16).hex()}") for _ in range(2))
    try:
        if target.is_file():  # The target may be private, so others must not be able to read its draft.
            draft.touch(0o600, exist_ok=False)
        yield draft
        if target.exists():
            if draft.is_dir() and not target.is_dir():
                raise file_error(errno.EEXIST, f"{path}: exists, and is not a folder")
            if not draft.is_dir() and not target.is_file():
                raise file_error(errno.EEXIST, f"{path}: exists, and is not a regular file")
            _copy_ownership(target, draft)
            shutil.copymode(target, draft)
            if target.is_dir():  # One folder cannot replace another in a single step.
                target.rename(backup)
        draft.replace(target)
    except OSError as error:
        raise about_path(error, path) from None
    finally:
        if backup.exists() and not target.exists():
            backup.rename(target)
        for leftover in draft, backup:
            if leftover.is_dir():
                shutil.rmtree(leftover)
            else:
                leftover.unlink(missing_ok=True)


def _copy_ownership(source: Path, target: Path) -> None:
    """Copy the owner and the group, or the group alone if this user may not change the owner."""
    status = source.stat()
    for owner in (status.st_uid, -1) if hasattr(os, "chown") else ():
        with contextlib.suppress(PermissionError):
            os.chown(target, owner, status.st_gid)
            return


def write_text(path: Path, text: str) -> None:
    """Write UTF-8 text atomically, replacing any character that cannot be encoded."""
    with atomic_output(path) as draft:
        draft.write_bytes(text.encode(errors="replace"))
