version: 1
timezone: UTC
horizon: {day: 2025-07-17, step: 12 h}
series:
  price: {values: [0.1, 0.4], unit: USD/kWh}
weather: {temperature: 34 degC}
grid: {limit: 100 kW}
tariff: {energy: {buy: price}}
assets:
  room:
    type: hvac
    mode: cooling
    max_power: 30 kW
    cop: 4
    initial: 24 degC
    limits: [20 degC, 24 degC]
    thermal: {capacity: 0.1 kWh/K, conductance: 2 kW/K}
  ice: {type: ice_store, capacity: 120 kWh, max_power: 10 kW, max_melt: 30 kW, cop: 3, feeds: room}
