# The campus of Liang et al., "Optimal Energy Management for Commercial Buildings Considering
# Comprehensive Comfort Levels in a Retail Electricity Market": six buildings and fifty vehicles.
#
# The paper's data are private, so this runs on SYNTHETIC data (see data/README.md), and its costs
# say nothing about a real site. Figures marked "assumed" are not in the paper.
# To plan a site of your own, start from `drc init`, whose settings suit one better.
version: 1
name: The paper's campus, on synthetic data
timezone: America/Los_Angeles
horizon: {day: 2025-07-17, step: 15 min}

series:
  day_ahead: {file: data/synthetic_prices.csv, column: day_ahead, unit: USD/MWh}
  real_time: {file: data/synthetic_prices.csv, column: real_time, unit: USD/MWh}
  temperature: {file: data/synthetic_weather.csv, column: temperature, unit: degC}
  irradiance: {file: data/synthetic_weather.csv, column: irradiance, unit: W/m^2}
  base_load: {file: data/synthetic_loads.csv, column: campus, unit: kW}
  hot_water: {file: data/synthetic_loads.csv, column: hot_water, unit: kW}
  allowed: {file: data/synthetic_loads.csv, column: allowed}
  car_park: {sessions: data/synthetic_sessions.csv}

# Thirty weekdays in each of four independent factors make 810,000 scenarios. Thirty are kept.
scenarios:
  history: {days: 30}
  factors:
    prices: [day_ahead, real_time]
    weather: [temperature, irradiance]
    demand: [base_load, hot_water, allowed]
    vehicles: [car_park]
  reduce: {method: fast_forward, to: 30}

weather: {temperature: temperature, irradiance: irradiance}
grid: {limit: 1867 kW, demand_response: allowed}
market:
  day_ahead: {price: day_ahead, sell_ratio: 80 %}
  real_time: {price: real_time}
  deviation_penalty: 15 USD/MWh # assumed
gas: {price: 1 USD/therm} # assumed

comfort:
  hours: {mon-fri: 08:00-20:00} # the days are assumed
  curves:
    air: {22 degC: 0, 23.5 degC: 1, 24.5 degC: 1, 26 degC: 0}
    water: {30 degC: 0, 40 degC: 1}
    range: {10 %: 0, 80 %: 1}
objective: {comfort: unified}

presets:
  building:
    occupants: 120 # assumed
    assets:
      hvac:
        type: hvac
        mode: cooling
        limits: [22 degC, 26 degC]
        comfort: air
        # The rest of this asset is assumed: about 6,000 m² of offices.
        setback_limits: [18 degC, 29 degC]
        initial: 24 degC
        cop: 3.2
        thermal:
          capacity: {air: 55 kWh/K, inner_wall: 320 kWh/K, outer_wall: 140 kWh/K}
          conductance:
            air_outdoor: 5 kW/K
            air_inner_wall: 60 kW/K
            air_outer_wall: 12 kW/K
            outer_wall_outdoor: 2.5 kW/K
          solar_to_inner_wall: 50 %
          gains: {series: base_load, scale: 0.15}
      water_heater:
        type: water_heater
        heat_ratio: 1.2
        initial: 30 degC
        limits: [30 degC, 50 degC]
        comfort: water
        mass: 2500 kg # assumed
        max_power: 35 kW # assumed
        # Each tank serves a sixth of the hot water, and electricity makes half of that heat.
        draw: {series: hot_water, scale: 0.167}
        energy: {series: hot_water, scale: 0.07}
      boiler: {type: boiler, max_heat: 206 kBtu/h, feeds: water_heater}
      solar: {type: pv, capacity: 250 kW, performance_ratio: 0.82} # the ratio is assumed
      battery:
        type: battery
        capacity: 80 kWh
        charge_power: 4 kW
        discharge_power: 4 kW
        efficiency: 98 %
        soc: [5 %, 95 %]
        initial: 50 %
        degradation: 0.0035 USD/kWh
  car:
    type: ev
    parked: car_park
    initial: 10 %
    soc: [5 %, 100 %]
    departure_min: 64 % # 80 % of the 80 % that drivers want
    comfort: range
    degradation: 0.0035 USD/kWh
    efficiency: 94 % # assumed

# The ratings are 0.10 to 0.35 of the grid limit. The window areas are assumed.
buildings:
  CB1: {like: building, assets: {hvac: {max_power: 187 kW, thermal: {window_area: 100 m^2}}}}
  CB2: {like: building, assets: {hvac: {max_power: 280 kW, thermal: {window_area: 150 m^2}}}}
  CB3: {like: building, assets: {hvac: {max_power: 373 kW, thermal: {window_area: 200 m^2}}}}
  CB4: {like: building, assets: {hvac: {max_power: 467 kW, thermal: {window_area: 250 m^2}}}}
  CB5: {like: building, assets: {hvac: {max_power: 560 kW, thermal: {window_area: 300 m^2}}}}
  CB6: {like: building, assets: {hvac: {max_power: 653 kW, thermal: {window_area: 350 m^2}}}}

assets:
  base_load: {type: load, power: base_load}
  # The paper has this balance as well as the tanks' draw. drc gives a notice for the pair.
  hot_water: {type: heat_load, power: hot_water}
  model_s: {like: car, count: 43, capacity: 75 kWh, charge_power: 11.5 kW}
  model_x: {like: car, count: 6, capacity: 100 kWh, charge_power: 17.2 kW}
  leaf: {like: car, count: 1, capacity: 30 kWh, charge_power: 3.6 kW}
