from dr_compiler.assets.heat_pump.spec import HeatPump
from dr_compiler.control.local.controller import controls
from dr_compiler.control.plant.machines import MachineController


@controls("heat_pump")
class HeatPumps(MachineController[HeatPump]):
    """By rule they are staged by the heating load."""
