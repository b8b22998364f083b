"""A recording through the node's own analysis, with what only the whole of it can tell."""

from polewatch.replaying.run import Replay, replay

__all__ = ["Replay", "replay"]
