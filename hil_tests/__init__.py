"""The shaker bench. docs/bench.md describes it."""
