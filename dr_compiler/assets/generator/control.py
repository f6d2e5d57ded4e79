from dr_compiler.assets.generator.spec import Generator
from dr_compiler.control.local.controller import controls
from dr_compiler.control.plant.machines import MachineController


@controls("generator")
class Generators(MachineController[Generator]):
    """By rule each runs while it beats the grid's price, with the heat that it saves."""
