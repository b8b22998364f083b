"""What turns a minute's result into a summary: whose it is, its place in the stream, and the time of day."""

from .hints import Json
from .profile import Profile

VERSION = 1


def stamp(result: Json, profile: Profile, stream: str, seq: int, unix_at_zero: int) -> Json:
    """`unix_at_zero` is the Unix time of the blocks' second 0. The result is left as it was."""
    summary = {"v": VERSION, "node": profile.node, "stream": stream, "seq": seq, "profile": profile.id}
    summary.update(result)
    summary["start"] = unix_at_zero + result["start"]
    if "events" in result:
        # Whole numbers, since a board's float cannot hold a Unix time.
        summary["events"] = [
            dict(each, start=unix_at_zero + round(each["start"])) for each in result["events"]
        ]
    return summary
