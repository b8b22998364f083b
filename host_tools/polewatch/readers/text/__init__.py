"""Delimited text: from bytes to lines (`source`), to a `layout`, to columns of numbers (`delimited`)."""
