from dr_compiler.assets.absorption_chiller.spec import AbsorptionChiller
from dr_compiler.control.local.controller import controls
from dr_compiler.control.plant.machines import MachineController


@controls("absorption_chiller")
class AbsorptionChillers(MachineController[AbsorptionChiller]):
    """By rule they run on heat that is left over, and where the cheaper chillers fall short."""
