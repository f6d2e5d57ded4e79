from dr_compiler.assets.chiller.spec import Chiller
from dr_compiler.control.local.controller import controls
from dr_compiler.control.plant.machines import MachineController


@controls("chiller")
class Chillers(MachineController[Chiller]):
    """By rule they are staged by the cooling load, and recover heat as far as it is used."""
