"""Outputs that appear whole or not at all."""

import contextlib
import errno
import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from .errors import about_path, file_error


@contextmanager
def atomic_output(path: Path) -> Iterator[Path]:
    """A path beside ``path`` at which to make a file or folder. It takes the place of ``path`` if all goes well."""
    target = Path(os.path.realpath(path))
    if not target.parent.is_dir():
        raise file_error(errno.ENOENT, f"{path}: the folder {path.parent} does not exist")
    draft, old = (target.with_name(f".imnoise-{uuid.uuid4().hex}") for _ in range(2))
    try:
        if target.is_file():  # so that a private file's draft is never open to others
            draft.touch(0o600, exist_ok=False)
        yield draft
        if target.exists():
            if not (target.is_dir() if draft.is_dir() else target.is_file()):
                raise file_error(
                    errno.EEXIST, f"{path}: exists, and is not a {'folder' if draft.is_dir() else 'regular file'}"
                )
            _copy_ownership(target, draft)
            shutil.copymode(target, draft)
            if target.is_dir():  # one folder cannot replace another in one step
                target.rename(old)
        draft.replace(target)
    except OSError as error:
        raise about_path(error, path) from None
    finally:
        if old.exists() and not target.exists():
            old.rename(target)
        for leftover in draft, old:
            shutil.rmtree(leftover) if leftover.is_dir() else leftover.unlink(missing_ok=True)


def _copy_ownership(source: Path, target: Path) -> None:
    """As far as this user may: the group is theirs to give more often than the owner."""
    status = source.stat()
    for owner in status.st_uid, -1:
        with contextlib.suppress(PermissionError):
            os.chown(target, owner, status.st_gid)
            return


def write_text(path: Path, text: str) -> None:
    with atomic_output(path) as draft:
        draft.write_bytes(text.encode(errors="replace"))
