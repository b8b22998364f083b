"""The hand methods of four published reports, as calculations to check. See docs/assessments.md."""
