"""The one place that reads a user's file: it decodes the text, and notes what was read."""

import codecs
import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from pipeline.model.errors import InputError, abridged, suggest

_digests: ContextVar[dict[Path, str] | None] = ContextVar("digests", default=None)

UNREADABLE = "\ufffd"
MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


@contextmanager
def recording_reads() -> Iterator[dict[Path, str]]:
    """Collect the SHA-256 of every file read inside, so that no reader has to list its inputs."""
    digests: dict[Path, str] = {}
    token = _digests.set(digests)
    try:
        yield digests
    finally:
        _digests.reset(token)


def missing_file(path: Path) -> InputError:
    siblings = [entry.name for entry in path.parent.glob("*")]
    hint = suggest(path.name, siblings) if siblings else "Check the path."
    return InputError(f"{path} does not exist. {hint}")


def read_bytes(path: Path) -> bytes:
    try:
        content = path.read_bytes()
    except FileNotFoundError:
        raise missing_file(path) from None
    except IsADirectoryError:
        raise InputError(f"{path} is a folder. Name a file in it.") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    if (digests := _digests.get()) is not None:
        digests[path] = hashlib.sha256(content).hexdigest()
    return content


def read_text(path: Path) -> str:
    return decoded(read_bytes(path), path)


def decoded(content: bytes, path: Path) -> str:
    """The text with plain line ends and spaces, from UTF-8, UTF-16 or UTF-32.

    A legacy code page cannot be told from another, so its letters beyond ASCII become UNREADABLE.
    That harms no number or comment; readers pass names through `legible`.
    """
    encoding = next((encoding for mark, encoding in MARKS if content.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in content[:2]:
        encoding = "utf-16-be" if content[0] == 0 else "utf-16-le"
    text = content.decode(encoding, errors="replace")
    if "\0" in text:
        raise InputError(f"{path} is not a text file. Save it as plain text in UTF-8.")
    text = text.lstrip("\ufeff").rstrip("\x1a").replace("\xa0", " ")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def legible(text: str, path: Path, line: int) -> str:
    if UNREADABLE in text:
        raise InputError(
            f"{path}, line {line}: '{abridged(text)}' is in an unknown code page. "
            "Save the file as UTF-8."
        )
    return text
