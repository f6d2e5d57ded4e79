# An office of two to four storeys, of medium weight, with a third of its facade glazed.
# The figures are for 1000 m^2 of floor. They are assumptions: see docs/reference/presets.md.
building:
  occupants: 50
  assets:
    hvac:
      type: hvac
      mode: both
      cop: 3
      initial: 22.5 degC
      final: initial
      limits: [20 degC, 25 degC]
      setback_limits: [16 degC, 29 degC]
      comfort: office.room
      thermal:
        capacity: {air: 10 kWh/K, inner_wall: 45 kWh/K, outer_wall: 15 kWh/K}
        conductance:
          air_outdoor: 1 kW/K
          air_inner_wall: 9 kW/K
          air_outer_wall: 2 kW/K
          outer_wall_outdoor: 0.35 kW/K
        window_area: 20 m^2
        solar_to_inner_wall: 0.6
        gains: office
gains: {daily: {"00:00": 5, "07:00": 20, "19:00": 5}, unit: kW}
comfort: {20 degC: 0, 21.5 degC: 1, 23.5 degC: 1, 25 degC: 0}
