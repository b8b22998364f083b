"""Records that show when they were cut short or damaged: a line of hex numbers, then the payload."""

import binascii
import json

from ..hints import Any

_HEADER = "\npw1 %08x %05x %08x\n"  # CRC-32 of the number and the payload; the length; the number
HEADER_BYTES = 29


def encode(value: Any) -> bytes:
    return json.dumps(value, separators=(",", ":")).encode()


def frame(number: int, pieces: list[bytes]) -> list[bytes]:
    """The pieces of a payload, after their header. They stay apart because a board's heap is in scraps."""
    check = binascii.crc32(str(number).encode())
    for piece in pieces:
        check = binascii.crc32(piece, check)
    return [(_HEADER % (check, sum(len(piece) for piece in pieces), number)).encode()] + pieces


def read(file: Any) -> tuple[int, bytes | None] | None:
    """The next record's number and payload, which is None if damaged. None where no record starts."""
    header = file.read(HEADER_BYTES)
    if len(header) < HEADER_BYTES or not header.startswith(b"\npw1 "):
        return None
    try:
        length, number = (int(field.decode(), 16) for field in (header[14:19], header[20:28]))
    except ValueError:
        return None
    start = file.tell()
    if not 0 <= length <= file.seek(0, 2) - start:
        return None
    file.seek(start)
    payload = file.read(length)
    return number, payload if frame(number, [payload])[0] == header else None
