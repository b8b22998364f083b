"""Frequencies and damping from whole recordings: ambient motion, plucks, and modes followed over hours."""
