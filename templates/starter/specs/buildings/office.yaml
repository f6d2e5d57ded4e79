# yaml-language-server: $schema=../drc.schema.json
#
# An invented office of about 2,000 m². To add a building, put another file in this folder.
buildings:
  Office:
    assets:
      # Lights and equipment. Leave out what is modelled below, or it counts twice.
      # For a meter that has the air conditioning in it, add `includes: hvac`.
      base: {type: load, power: office_meter}

      hvac:
        type: hvac
        mode: cooling
        max_power: 45 kW # electric
        cop: 3.2
        initial: 24 degC
        final: free # run day after day, the walls carry over and need no deadline
        limits: [20 degC, 26 degC] # in comfort hours
        setback_limits: [18 degC, 29 degC] # at other times
        comfort: room
        # `drc fit` estimates this block from a building's logs.
        thermal:
          capacity: {air: 20 kWh/K, inner_wall: 90 kWh/K, outer_wall: 30 kWh/K}
          conductance:
            air_outdoor: 2 kW/K
            air_inner_wall: 18 kW/K
            air_outer_wall: 4 kW/K
            outer_wall_outdoor: 0.7 kW/K
          window_area: 40 m^2
          solar_to_inner_wall: 60 %
          gains: {series: office_meter, scale: 0.8} # most of the load ends as heat indoors

      tank:
        type: water_heater
        mass: 500 kg
        max_power: 9 kW
        initial: 55 degC
        final: initial
        limits: [45 degC, 70 degC]
        draw: {series: office_meter, scale: 0.05} # heat that leaves with the hot water
        loss: 3 W/K
        comfort: water
        weight: 0.2

      solar: {type: pv, capacity: 60 kW, performance_ratio: 0.82}

      battery:
        type: battery
        capacity: 100 kWh
        charge_power: 40 kW
        discharge_power: 40 kW
        round_trip_efficiency: 90 %
        soc: [10 %, 95 %]
        initial: 50 %
        degradation: 10 USD/MWh
