"""What the bench does to a node, and what must then arrive at the gateway."""
