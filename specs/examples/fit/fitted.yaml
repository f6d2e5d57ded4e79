# From `drc fit`. Use it as {like: fitted, limits: [LOWEST, HIGHEST]}.
presets:
  fitted:
    type: hvac
    mode: cooling
    max_power: 25.7 kW
    cooling_cop: {15 degC: 4.88, 21 degC: 4.22, 26 degC: 3.66, 31 degC: 3.15}
    hours: {mon-fri: 06:00-20:00}
    fan_power: {15 degC: 3.15 kW, 21 degC: 3.06 kW, 26 degC: 2.91 kW, 31 degC: 2.83 kW}
    drive_limits: [21.8 degC, 24.1 degC]
    model_error: 11 %
    initial: 23.9 degC
    thermal:
      capacity:
        air: 6.15 kWh/K
        inner_wall: 103 kWh/K
        outer_wall: 17 kWh/K
      conductance:
        air_outdoor: 1.46 kW/K
        air_inner_wall: 12 kW/K
        air_outer_wall: 2.04 kW/K
        outer_wall_outdoor: 0.0708 kW/K
      window_area: 12.5 m^2
      solar_to_inner_wall: 0
      gains: {series: other, scale: 1, offset: -0.107 kW}
