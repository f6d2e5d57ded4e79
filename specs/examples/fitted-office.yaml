# An office whose model was fitted to its log, which is synthetic. docs/guides/fit.md has the command that
# wrote fit/fitted.yaml.
version: 1
name: An office from its log
timezone: America/Los_Angeles
horizon: {day: 2025-06-19, step: 30 min}
include: fit/fitted.yaml

scenarios:
  history: {days: 5}
series:
  outdoor: {file: fit/synthetic_log.csv, column: outdoor}
  sun: {file: fit/synthetic_log.csv, column: sun}
  other: {file: fit/synthetic_log.csv, column: other}
  price: {daily: {"00:00": 0.12, "16:00": 0.55, "21:00": 0.12}, unit: USD/kWh}

weather: {temperature: outdoor, irradiance: sun}
grid: {limit: 80 kW}
tariff: {energy: {buy: price}}
comfort: {hours: {mon-fri: 08:00-19:00}}
objective: {comfort: ignored}

assets:
  hvac: {like: fitted, limits: [21 degC, 24 degC], setback_limits: [16 degC, 30 degC]}
  rest: {type: load, power: other}
