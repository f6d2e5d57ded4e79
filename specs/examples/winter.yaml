# A workshop on a cold day, with invented figures. It shows a one-node building, a heat pump whose
# COP follows the weather, and standing losses.
version: 1
name: A heated workshop in winter
timezone: Europe/Copenhagen
currency: EUR
horizon: {day: 2026-01-14, step: 30 min}

scenarios:
  probabilities: {mild: 0.6, frost: 0.4}
series:
  outdoor:
    values: {mild: [1, 0, 1, 4, 6, 4, 2, 1], frost: [-8, -10, -9, -5, -3, -5, -7, -8]}
    unit: degC
  price:
    daily: {"00:00": 70, "06:00": 160, "10:00": 110, "16:00": 210, "20:00": 95}
    unit: EUR/MWh
  machines:
    daily:
      mon-fri: {"00:00": 3, "07:00": 22, "16:00": 3}
      sat-sun: {"00:00": 3}
    unit: kW

weather: {temperature: outdoor}
grid: {limit: 90 kW}
market:
  day_ahead: {price: price, block: 1 h, bid_limit: physical}
  real_time: {price: price}
  deviation_penalty: 25 EUR/MWh

comfort:
  hours: {mon-fri: 07:00-16:00}
  curves:
    room: {17 degC: 0, 20 degC: 1, 22 degC: 1, 24 degC: 0}
objective: {comfort: 6 EUR/h}

buildings:
  Workshop:
    assets:
      machines: {type: load, power: machines}
      heat_pump:
        type: hvac
        mode: heating
        max_power: 40 kW
        cop: {-10 degC: 2.1, 10 degC: 3.8}
        initial: 19 degC
        final: initial
        limits: [17 degC, 24 degC]
        setback_limits: [14 degC, 24 degC]
        comfort: room
        thermal: {capacity: 55 kWh/K, conductance: 2.2 kW/K, gains: machines}
      tank:
        type: water_heater
        mass: 400 kg
        max_power: 6 kW
        initial: 55 degC
        final: initial
        limits: [50 degC, 75 degC]
        draw: {series: machines, scale: 0.08}
        loss: 3 W/K
        ambient: 16 degC
