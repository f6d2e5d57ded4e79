# yaml-language-server: $schema=drc.schema.json
#
# A start for sizing: a meter, a rate, and two things that the site could buy.
# Its data is SYNTHETIC and its prices are invented. Replace both before you advise anyone.
# `drc bill` gives the bills as they are, and `drc size` says what to buy.
version: 1
name: Office, on synthetic data
timezone: America/Los_Angeles
currency: USD
location: {latitude: 38.6, longitude: -121.5}

# The meter's interval. Most utilities bill demand by 15 min, and longer steps hide peaks.
horizon: {step: 1 h}

# `drc inspect FILE` prints the entry for a file of your own.
series:
  meter: {file: data/synthetic_meter.csv, column: Usage (kWh)}
  temperature: {file: data/synthetic_weather.csv, column: temperature (degC)}
  irradiance: {file: data/synthetic_weather.csv, column: irradiance (W/m^2)}

weather: {temperature: temperature, irradiance: irradiance}
grid: {limit: 600 kW}

# From the utility's rate sheet. For a record of the Utility Rate Database, write
# `tariff: {urdb: rate.json}`.
tariff:
  energy:
    buy: 0.13 USD/kWh
    sell: 0.04 USD/kWh
    periods:
      - {days: weekday, window: 16:00-21:00, buy: 0.22 USD/kWh}
  demand:
    - {rate: 22 USD/kW}

finance:
  years: 20
  discount_rate: 7 %
  escalation: {electricity: 2.5 %, maintenance: 2.5 %}

# An asset's size is what is there today. `invest` is what may be added, and at what price.
assets:
  building: {type: load, power: meter}

  solar:
    type: pv
    capacity: 0 kW
    tilt: 10
    azimuth: 180 # south
    invest:
      capacity: {cost: 1700 USD/kW, maintenance: 18 USD/kW, max: 400 kW} # what the roof holds
      fade: 0.5 %

  battery:
    type: battery
    capacity: 0 kWh
    charge_power: 0 kW
    discharge_power: 0 kW
    efficiency: 95 % # each way
    soc: [10 %, 100 %]
    initial: 50 %
    final: free
    invest:
      capacity: {cost: 350 USD/kWh, replacement: 150 USD/kWh}
      power: {cost: 600 USD/kW, replacement: 250 USD/kW}
      replaced_in_year: 10
