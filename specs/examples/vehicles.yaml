# A depot over three days, with invented figures. Vans stay overnight, share one feeder with the
# visitors' chargers, and feed the site in the dear evening.
version: 1
name: A depot with vehicle-to-grid
timezone: Europe/London
currency: GBP
horizon: {day: 2026-03-10, days: 3, step: 1 h}

series:
  price: {daily: {"00:00": 0.11, "07:00": 0.24, "16:00": 0.45, "20:00": 0.24}, unit: GBP/kWh}

grid: {limit: 120 kW}
tariff: {energy: {buy: price}}

assets:
  depot: {type: load, power: 30 kW}
  vans:
    type: ev
    count: 4
    parked: {mon-fri: 17:00-07:00}
    at_start: 45 % # those that are plugged in when the plan begins
    capacity: 70 kWh
    initial: 55 %
    departure_min: 85 %
    charge_power: 11 kW
    efficiency: 93 %
    discharge_power: 7 kW
    discharge_floor: 30 %
    degradation: 0.02 GBP/kWh
  visitors:
    type: ev
    count: 2
    parked: {mon-fri: 09:00-15:00}
    charge_power: 7 kW
    need: 18 kWh

chargers:
  yard: {limit: 30 kW, vehicles: [vans, visitors]}
