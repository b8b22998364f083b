"""One HTML file about one pole, for its owner's records. See docs/report.md."""
