"""One module for each command, named as the command is, with `_` for `-`.

A module offers `command`, the function that Typer calls, and `PANEL`, its heading in `--help`.
It imports anything heavy inside that function, so that `--help` is instant.
"""
