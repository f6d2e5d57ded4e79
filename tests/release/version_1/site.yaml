# Reaches every part of the JSON formats: a market, a tariff, a charger, risk, a notice and a breach.
version: 1
timezone: UTC
horizon: {day: 2025-07-17, step: 6 h}
series:
  price: {values: [0.1, 0.3, 0.2, 0.4], unit: USD/kWh}
  spare: {values: [1], unit: kW}
weather: {temperature: 34 degC}
grid: {limit: 100 kW}
market: {day_ahead: {price: price}, real_time: {price: price}, deviation_penalty: 0.01 USD/kWh}
tariff: {demand: [{rate: 1 USD/kW, peak_so_far: 20 kW}]}
comfort: {curves: {charge: {0 %: 0, 100 %: 1}}}
objective: {comfort: 1 USD/h, risk: {cvar: 90 %, weight: 10 %}}
chargers: {yard: {limit: 10 kW, vehicles: [van]}}
assets:
  van: {type: ev, parked: 06:00-18:00, capacity: 50 kWh, initial: 20 %, charge_power: 11 kW, comfort: charge, weight: 1}
  room:
    type: hvac
    mode: cooling
    max_power: 4 kW
    cop: 4
    initial: 24 degC
    limits: [20 degC, 24 degC]
    thermal: {capacity: 0.1 kWh/K, conductance: 2 kW/K}
