"""From running sensors to timed blocks: the sampler drains them, and the assembly makes the blocks."""
