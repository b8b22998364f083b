"""The demo: a simulated pole under the real node, broker and gateway."""
