"""From a site file to stress: the frame model, its fit, and the filters. docs/stress.md gives the method."""
