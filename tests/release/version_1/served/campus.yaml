# The site of serve.sqlite, which ran from 29 June to 2 July 2025. All its readings are synthetic.
version: 1
timezone: UTC
horizon: {day: 2025-06-29, step: 2 h}
series:
  price: {daily: {"00:00": 0.1, "16:00": 0.4, "18:00": 0.1}, unit: USD/kWh}
grid: {limit: 100 kW}
tariff:
  energy: {buy: price}
  demand:
    - {rate: 10 USD/kW, peak_so_far: 12 kW, ratchet: {share: 80 %, past_peak: 12 kW}}
assets:
  base: {type: load, power: 10 kW}
  battery:
    {type: battery, capacity: 20 kWh, charge_power: 10 kW, discharge_power: 10 kW, efficiency: 1, initial: 50 %}
