# From `drc fit`. Use it as {like: fitted, limits: [LOWEST, HIGHEST]}.
presets:
  fitted:
    type: hvac
    mode: cooling
    max_power: 25.7 kW
    cooling_cop: {15 degC: 4.86, 21 degC: 4.21, 26 degC: 3.65, 31 degC: 3.14}
    hours: {mon-fri: 06:00-20:00}
    fan_power: {15 degC: 3.11 kW, 21 degC: 3.04 kW, 26 degC: 2.84 kW, 31 degC: 2.8 kW}
    drive_limits: [21.8 degC, 24.1 degC]
    model_error: 12 %
    initial: {air: 23.9 degC, inner_wall: 23.9 degC, outer_wall: 23.9 degC}
    thermal:
      capacity:
        air: 3.41 kWh/K
        inner_wall: 118 kWh/K
        outer_wall: 2.71 kWh/K
      conductance:
        air_outdoor: 1.07 kW/K
        air_inner_wall: 13.9 kW/K
        air_outer_wall: 12.9 kW/K
        outer_wall_outdoor: 0.44 kW/K
      window_area: 12.3 m^2
      solar_to_inner_wall: 0
      ground: {conductance: 0.0998 kW/K, temperature: 24.13 degC}
      gains: {series: other, scale: 1, offset: -0.066 kW}
