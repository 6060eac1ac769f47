"""Writing a file so that a failure leaves an existing one as it was."""

import errno
import os
import secrets
import shutil
from contextlib import suppress
from pathlib import Path

from ..core.base.errors import FitError

_REMEDIES = {
    errno.ENAMETOOLONG: "Give a shorter name",
    errno.EISDIR: "Give a file name after the folder",
    errno.EINVAL: "Give a shorter name, of letters and digits",  # Windows, for either fault.
    errno.ENOENT: "Pick a folder that exists",
    errno.ENOSPC: "Free some space, or pick another drive",
}


def write_atomically(path: Path, content: bytes) -> None:
    """Write a temporary file and rename it. Raises `FitError` with the system's reason."""
    try:
        target = Path(os.path.realpath(path))  # A link stays a link.
        temporary = (
            target.parent / f".{secrets.token_hex(6)}.part"
        )  # Short, however long the name is.
        try:
            temporary.write_bytes(content)
            with suppress(OSError):  # There may be no earlier file.
                shutil.copymode(target, temporary)
            temporary.replace(target)
        finally:
            with suppress(OSError):
                temporary.unlink()
    except OSError as error:
        # Windows calls a name that is too long a missing folder.
        is_too_long = error.errno == errno.ENOENT and path.parent.is_dir()
        code = errno.ENAMETOOLONG if is_too_long else error.errno or 0
        remedy = _REMEDIES.get(code, "Pick a file that is not open or protected")
        raise FitError(
            f"Could not write '{_shortened(path)}': {error.strerror}. {remedy}"
        ) from None


def _shortened(path: Path, max_length: int = 80) -> str:
    """The path with its middle left out, if it would push the remedy out of the status bar."""
    text = str(path)
    return (
        text if len(text) <= max_length else f"{text[: max_length // 2]}…{text[-max_length // 2 :]}"
    )
