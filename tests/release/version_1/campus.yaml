version: 1
timezone: Europe/Berlin
currency: EUR
horizon: {day: 2025-06-11, step: 6 h}
series:
  price: {values: [0.1, 0.3, 0.2, 0.4], unit: EUR/kWh}
grid: {limit: 100 kW}
market:
  day_ahead: {price: price}
  real_time: {price: price}
  deviation_penalty: 20 EUR/MWh
assets:
  base: {type: load, power: 10 kW}
  battery:
    {type: battery, capacity: 60 kWh, initial: 0, efficiency: 1, charge_power: 10 kW, discharge_power: 10 kW}
