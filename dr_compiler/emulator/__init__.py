"""A building in EnergyPlus, which drc can only measure and give set points."""

from dr_compiler.emulator.building import Building, EmulatedBuilding, Sensors, SetPoints

__all__ = ["Building", "EmulatedBuilding", "Sensors", "SetPoints"]
