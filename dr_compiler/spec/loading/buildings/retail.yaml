# A shop or shopping hall of one storey, with a light roof and a glazed front.
# The figures are for 1000 m^2 of floor. They are assumptions: see docs/reference/presets.md.
building:
  occupants: 60
  assets:
    hvac:
      type: hvac
      mode: both
      cop: 3
      initial: 22 degC
      final: initial
      limits: [19 degC, 25 degC]
      setback_limits: [15 degC, 29 degC]
      comfort: retail.room
      thermal:
        capacity: {air: 14 kWh/K, inner_wall: 35 kWh/K, outer_wall: 15 kWh/K}
        conductance:
          air_outdoor: 1.3 kW/K
          air_inner_wall: 8 kW/K
          air_outer_wall: 4 kW/K
          outer_wall_outdoor: 0.6 kW/K
        window_area: 10 m^2
        solar_to_inner_wall: 0.6
        gains: retail
gains: {daily: {"00:00": 4, "09:00": 22, "21:00": 4}, unit: kW}
comfort: {19 degC: 0, 20.5 degC: 1, 23.5 degC: 1, 25 degC: 0}
