"""A building in EnergyPlus, which drc can only measure and give set points."""

from dr_compiler.emulator.building import (
    BuildingFiles,
    BuildingSensors,
    EmulatedBuilding,
    ZoneSetPoints,
)

__all__ = ["BuildingFiles", "BuildingSensors", "EmulatedBuilding", "ZoneSetPoints"]
