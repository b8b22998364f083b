"""A simulated pole in the wind, with the true stress beside what its sensors would record."""

from polewatch.simulation.conditions import STEP_S, LockIn, Pluck, SensorErrors, Spell
from polewatch.simulation.simulator import Step, simulate

__all__ = ["STEP_S", "LockIn", "Pluck", "SensorErrors", "Spell", "Step", "simulate"]
