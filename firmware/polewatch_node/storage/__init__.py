"""What the node keeps through a power cut. docs/node.md describes the files."""
