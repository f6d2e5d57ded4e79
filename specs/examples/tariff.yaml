# An office that pays a utility's rates, on synthetic data. The building is one of drc's presets,
# so it needs only an area, a rating and a meter. It plans one day, and looks 12 h further.
version: 1
name: An office on a tariff, on synthetic data
timezone: America/Los_Angeles
horizon: {day: 2025-07-17, step: 1 h, look_ahead: 12 h}

series:
  meter: {file: ../data/synthetic_loads.csv, column: office, unit: kW}
  temperature: {file: ../data/synthetic_weather.csv, column: temperature, unit: degC}
  irradiance: {file: ../data/synthetic_weather.csv, column: irradiance, unit: W/m^2}
scenarios:
  history: {days: 5}

weather: {temperature: temperature, irradiance: irradiance}
grid: {limit: 250 kW}
tariff:
  energy:
    buy: 0.12 USD/kWh
    sell: 0.04 USD/kWh
    periods:
      - {months: [6, 7, 8, 9], days: weekday, window: 16:00-21:00, buy: 0.31 USD/kWh}
  demand:
    - {rate: 12 USD/kW, peak_so_far: 75 kW}
    - {rate: 20 USD/kW, window: 16:00-21:00, peak_so_far: 55 kW}

comfort:
  hours: {mon-fri: 08:00-18:00}
objective: {comfort: 5 USD/h}

buildings:
  Office:
    like: office
    floor_area: 2000 m^2
    assets:
      hvac: {max_power: 45 kW}
      base: {type: load, power: meter}
      battery:
        type: battery
        capacity: 100 kWh
        charge_power: 40 kW
        discharge_power: 40 kW
        round_trip_efficiency: 90 %
        initial: 50 %
        self_discharge: 0.2 %/day
