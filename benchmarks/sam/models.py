"""SAM's battery, its dispatch and its bill, through PySAM."""

import numpy as np
from PySAM import Battery, BatteryStateful, BatteryTools, Utilityrate5, UtilityRateTools

LOWEST_SOC, INITIAL_SOC, HIGHEST_SOC = 20, 50, 100
CONVERTER = 0.96
_NET_BILLING, _BY_POWER = 2, 1
_CELL = """chem life_model voltage_choice Vnom_default resistance Vfull Vexp Vnom Vcut Qfull Qexp
    Qnom C_rate calendar_choice calendar_q0 calendar_a calendar_b calendar_c initial_SOC
    minimum_SOC maximum_SOC mass surface_area Cp"""
_RENAMED = {
    "cycling_matrix": "batt_lifetime_matrix",
    "nominal_energy": "batt_computed_bank_capacity",
    "h": "batt_h_to_ambient",
    "cap_vs_temp": "cap_vs_temp",
}
_ONE_YEAR = {"analysis_period": 1, "inflation_rate": 0, "system_use_lifetime_output": 0}


def _rates(site):
    rates = UtilityRateTools.URDBv8_to_ElectricityRates(site.rate())
    return rates | {
        "rate_escalation": [0],
        "ur_yearzero_usage_peaks": [0] * 12,
        "ur_metering_option": _NET_BILLING,
    }


def bill(site, battery_kw, period):
    """Of the hours in `period`. As everywhere in SAM, a battery that discharges is positive."""
    model = Utilityrate5.new()
    model.ElectricityRates.assign(_rates(site))
    model.Lifetime.assign(_ONE_YEAR)
    model.SystemOutput.gen = (period * (site.generation + battery_kw)).tolist()
    model.SystemOutput.degradation = [0]
    model.Load.load = (period * site.load).tolist()
    model.execute()
    return sum(model.Outputs.year1_monthly_utility_bill_w_sys)


def battery_model(site):
    """SAM's default commercial battery, at the site's size."""
    model = Battery.default("CustomGenerationBatteryCommercial")
    # At a low voltage a string is small, so whole strings come close to the capacity.
    BatteryTools.battery_model_sizing(model, site.battery_kw, site.battery_kwh, 48, False)
    model.BatterySystem.assign(
        {
            "batt_ac_dc_efficiency": 100 * CONVERTER,
            "batt_dc_ac_efficiency": 100 * CONVERTER,
            "batt_current_choice": 0,
            "batt_power_charge_max_kwac": site.battery_kw,
            "batt_power_discharge_max_kwac": site.battery_kw,
            "batt_power_charge_max_kwdc": site.battery_kw * CONVERTER,
            "batt_power_discharge_max_kwdc": site.battery_kw / CONVERTER,
            "batt_replacement_option": 0,
        }
    )
    model.BatteryCell.batt_minimum_SOC = LOWEST_SOC
    model.BatteryCell.batt_initial_SOC = INITIAL_SOC
    model.BatteryCell.batt_maximum_SOC = HIGHEST_SOC
    model.Lifetime.assign(_ONE_YEAR)
    model.ElectricityRates.assign(_rates(site))
    model.SystemOutput.gen = site.generation.tolist()
    model.Load.load = site.load.tolist()
    model.Load.crit_load = [0] * len(site.load)
    return model


def dispatched(site, settings):
    """The battery's power in each hour of the year, under these settings of SAM's dispatch."""
    model = battery_model(site)
    model.BatteryDispatch.assign(settings)
    model.execute()
    return np.array(model.Outputs.batt_power)


class SteppedBattery:
    """The battery of `battery_model`, an hour at a time."""

    def __init__(self, site):
        whole, self._most = battery_model(site), site.battery_kw
        self._model = model = BatteryStateful.new()
        for key in _CELL.split():
            model.value(key, whole.value(f"batt_{key}"))
        for key, theirs in _RENAMED.items():
            model.value(key, whole.value(theirs))
        volts = whole.value("batt_computed_series") * whole.value("batt_Vnom_default")
        model.ParamsPack.nominal_voltage = volts
        model.ParamsPack.T_room_init = whole.value("batt_room_temperature_celsius")[0]
        model.Controls.assign({"control_mode": _BY_POWER, "dt_hr": 1, "input_power": 0})
        model.setup()
        self._volts = volts

    @property
    def soc(self):
        return self._model.StatePack.SOC / 100

    @property
    def capacity_kwh(self):
        """What is left after its wear."""
        return self._model.StatePack.Q_max * self._volts / 1000

    def run(self, kw):
        """Gives the AC power that it delivered, of the `kw` asked for."""
        kw = np.clip(kw, -self._most, self._most)
        self._model.Controls.input_power = kw / CONVERTER if kw > 0 else kw * CONVERTER
        self._model.execute()
        direct = self._model.StatePack.P
        return direct * CONVERTER if direct > 0 else direct / CONVERTER
