"""The virtual rig: SCPI instruments on loopback, a model shaker, and the firmware above emulated chips."""
