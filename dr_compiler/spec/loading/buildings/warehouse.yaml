# A tall, lightly built store of one storey on a concrete slab, with few people.
# The figures are for 1000 m^2 of floor. They are assumptions: see docs/reference/presets.md.
building:
  occupants: 5
  assets:
    hvac:
      type: hvac
      mode: both
      cop: 3
      initial: 20.5 degC
      final: initial
      limits: [12 degC, 29 degC]
      setback_limits: [8 degC, 32 degC]
      comfort: warehouse.room
      thermal:
        capacity: {air: 15 kWh/K, inner_wall: 50 kWh/K, outer_wall: 8 kWh/K}
        conductance:
          air_outdoor: 0.9 kW/K
          air_inner_wall: 6 kW/K
          air_outer_wall: 4.5 kW/K
          outer_wall_outdoor: 0.8 kW/K
        window_area: 5 m^2
        solar_to_inner_wall: 0.6
        gains: warehouse
gains: {daily: {"00:00": 1, "07:00": 6, "18:00": 1}, unit: kW}
comfort: {12 degC: 0, 15 degC: 1, 26 degC: 1, 29 degC: 0}
