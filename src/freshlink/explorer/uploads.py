"""The files that the user drops on the page, kept in a private folder until the explorer ends."""

import json
import os
import re
import secrets
from collections.abc import AsyncIterable
from dataclasses import dataclass
from pathlib import Path

from freshlink.errors import InputError

MAX_FILE_BYTES = 64 << 20
MAX_TOTAL_BYTES = 512 << 20
MAX_FILES = 256
_MAX_NAME_BYTES = 200
_UNFIT = re.compile(
    r'[\x00-\x1f\x7f<>:"|?*\ud800-\udfff]|^[. ]|[. ]$|^(?=(con|nul|aux|prn)\b)', re.I
)


class TooLargeError(InputError):
    """More than the stated limit."""


def bare_name(name: str) -> str:
    r"""Return a name that any system takes for one plain file in a folder.

    >>> bare_name("../data/sky.tle"), bare_name(r"C:\logs\a?.csv"), bare_name("..")
    ('sky.tle', 'a_.csv', '__')
    """
    last = re.split(r"[\\/]", name)[-1].encode(errors="replace")[-_MAX_NAME_BYTES:]
    return _UNFIT.sub("_", last.decode(errors="ignore")) or "file"


@dataclass(frozen=True)
class Uploads:
    folder: Path

    def find(self, name: str) -> Path | None:
        path = self.folder / bare_name(name)
        return path if path.is_file() else None

    def names(self) -> list[str]:
        return sorted(each.name for each in self.folder.iterdir() if each.name[0] != ".")

    def without_folder(self, line: str) -> str:
        """Call each upload in a line of JSON by its bare name, also in files quoted there."""
        folder = re.escape(json.dumps(f"{self.folder}{os.sep}")[1:-1])
        return re.sub(re.sub(r"(\\\\)+", r"\\\\+", folder), "", line)

    async def store(self, name: str, chunks: AsyncIterable[bytes]) -> str:
        """Keep a file in the place of any other of its name, and return that name."""
        path = self.folder / bare_name(name)
        others = [each.stat().st_size for each in self.folder.iterdir() if each != path]
        room_bytes = MAX_TOTAL_BYTES - sum(others) if len(others) < MAX_FILES else -1
        partial = self.folder / f".{secrets.token_hex(8)}"  # no bare name starts with a dot
        try:
            with partial.open("xb") as file:
                async for chunk in chunks:
                    _check_size(path.name, file.tell() + len(chunk), room_bytes)
                    file.write(chunk)
            partial.replace(path)
        except OSError as error:
            raise InputError(f"{path.name}: cannot be kept: {error.strerror}") from None
        finally:
            partial.unlink(missing_ok=True)
        return path.name


def _check_size(name: str, size_bytes: int, room_bytes: int) -> None:
    if size_bytes > MAX_FILE_BYTES:
        raise TooLargeError(
            f"{name}: larger than the explorer's limit of {MAX_FILE_BYTES / 2**20:g} MiB; "
            "the command line reads larger files"
        )
    if size_bytes > room_bytes:
        raise TooLargeError(
            f"{name}: the explorer keeps at most {MAX_FILES} files and "
            f"{MAX_TOTAL_BYTES / 2**20:g} MiB in all; start it again"
        )
