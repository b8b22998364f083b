"""Samples in, summaries out. Nothing here does I/O or reads a clock."""
