"""One second of the world, as it goes down the pipe to the node: this header, then the table's motion."""

HEADER = "<IIff"  # Unix time, whether the sensor is unplugged, the wind's speed and its direction
SAMPLES = 501  # float32, in g; the last is the first of the next second
