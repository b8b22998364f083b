"""Open other people's data files as they are.

`formats/` turns a file into a `Table` of named columns, with `text/` doing so for anything delimited.
`headings` tells what each column holds, `clock` gives its rows their times, and `recording` and `series`
stream the result in the units of the analysis.
"""

from polewatch.read_options import ReadOptions
from polewatch.readers.recording import Recording, open_recording
from polewatch.readers.series import Series, read_series

__all__ = ["ReadOptions", "Recording", "Series", "open_recording", "read_series"]
