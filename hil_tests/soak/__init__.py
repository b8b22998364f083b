"""A simulated month through a node, a broker and a gateway, with faults at random."""
