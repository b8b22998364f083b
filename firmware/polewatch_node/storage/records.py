"""Records that show when they were cut short or damaged: a line of hex numbers, then the payload."""

import binascii
import json

from ..hints import Any

_HEADER = "\npw1 %08x %05x %08x\n"  # CRC-32 of the number and the payload; the length; the number
HEADER_BYTES = 29


def encode(value: Any) -> bytes:
    return json.dumps(value, separators=(",", ":")).encode()


def encode_in_pieces(value: Any, before: bytes = b"") -> list[bytes]:
    """The same JSON, cut at each key and row: a board's heap seldom has several kilobytes in one place."""
    if value and isinstance(value, list) and isinstance(value[0], list):
        return [(b"," if at else before + b"[") + encode(row) for at, row in enumerate(value)] + [b"]"]
    if not (value and isinstance(value, dict)):
        return [before + encode(value)]
    pieces: list[bytes] = []
    for key in value:
        pieces += encode_in_pieces(value[key], (b"," if pieces else before + b"{") + encode(key) + b":")
    return pieces + [b"}"]


def frame(number: int, pieces: list[bytes]) -> list[bytes]:
    """The pieces of a payload, after their header."""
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
