# yaml-language-server: $schema=drc.schema.json
#
# A starter site: one office, with solar panels, a battery and six car chargers.
# Its data is SYNTHETIC and its figures are invented. Replace both before you rely on a plan.
# `drc check` finds mistakes, and `drc solve` writes the plan and its report.
version: 1
name: Starter site, on synthetic data
timezone: America/Los_Angeles
currency: USD

# The day to plan: a date, `today` or `tomorrow`. The synthetic data covers 2025-06-02 to 2025-07-27.
horizon: {day: 2025-07-17, step: 30 min}

# Every file in this folder adds its buildings.
include: buildings/*.yaml

# Measured history. `drc inspect FILE` prints the entry for a file of your own.
series:
  day_ahead: {file: data/synthetic_prices.csv, column: day_ahead, unit: USD/MWh}
  real_time: {file: data/synthetic_prices.csv, column: real_time, unit: USD/MWh}
  temperature: {file: data/synthetic_weather.csv, column: temperature, unit: degC}
  irradiance: {file: data/synthetic_weather.csv, column: irradiance, unit: W/m^2}
  office_meter: {file: data/synthetic_loads.csv, column: office, unit: kW}
  car_park: {sessions: data/synthetic_sessions.csv}

# Tomorrow may be like any of the last ten days of its type, weekday or weekend.
scenarios:
  history:
    days: 10
    spread_limit: 20 USD/MWh # the deviation penalty, so that no past price spike causes a bet
  # Series in one factor come from the same day. Each series from a file belongs in one.
  factors:
    prices: [day_ahead, real_time]
    weather: [temperature, irradiance]
    people: [office_meter, car_park]
  reduce: {method: latin_hypercube, to: 10}

weather: {temperature: temperature, irradiance: irradiance}
grid: {limit: 250 kW}

# A site that pays a utility's rates has a `tariff` in place of this, such as
#   tariff: {energy: {buy: 0.18 USD/kWh}}
market:
  day_ahead:
    price: day_ahead
    sell_ratio: 90 %
    block: 1 h
    closes: "10:00" # the bid is due on the day before, and uses nothing later
    bid_limit: physical # bid no more than the site could draw or export
  real_time: {price: real_time}
  deviation_penalty: 20 USD/MWh

# Each curve gives a comfort level from 0 to 1, and is linear between its points.
comfort:
  hours: {mon-fri: 08:00-18:00} # a building may have `hours` of its own
  curves:
    room: {20 degC: 0, 22 degC: 1, 24 degC: 1, 26 degC: 0}
    water: {45 degC: 0, 55 degC: 1}
    charge: {30 %: 0, 80 %: 1}

# What you would pay to spare one building an hour at comfort level 0.
objective: {comfort: 5 USD/h}

# Assets that belong to no building.
assets:
  cars:
    type: ev
    count: 6
    parked: car_park
    charge_power: 7.2 kW
    efficiency: 92 %
    capacity: 60 kWh
    initial: 45 %
    departure_min: 70 %
    comfort: charge
    weight: 0.05 # one driver's comfort, where a building's is 1
