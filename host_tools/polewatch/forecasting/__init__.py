"""Remaining life from a pole's summaries and a wind climate. docs/forecast.md gives the method."""
