# A masonry school of two storeys, with full classrooms and much fresh air.
# The figures are for 1000 m^2 of floor. They are assumptions: see docs/reference/presets.md.
building:
  occupants: 120
  assets:
    hvac:
      type: hvac
      mode: both
      cop: 3
      initial: 22.5 degC
      final: initial
      limits: [20 degC, 26 degC]
      setback_limits: [15 degC, 30 degC]
      comfort: school.room
      thermal:
        capacity: {air: 8 kWh/K, inner_wall: 55 kWh/K, outer_wall: 25 kWh/K}
        conductance:
          air_outdoor: 1.8 kW/K
          air_inner_wall: 9 kW/K
          air_outer_wall: 3 kW/K
          outer_wall_outdoor: 0.5 kW/K
        window_area: 22 m^2
        solar_to_inner_wall: 0.6
        gains: school
gains: {daily: {"00:00": 2, "08:00": 22, "16:00": 2}, unit: kW}
comfort: {20 degC: 0, 21 degC: 1, 24 degC: 1, 26 degC: 0}
