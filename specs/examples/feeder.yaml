# The paper's campus on a small feeder: three transformers, and cables to two far buildings.
# The paper has no network, so all of this one is assumed. It needs drc's extra `network`.
version: 1
include: [../campus.yaml]

network: {voltage: 12.47 kV, supply: 102 %, limits: [95 %, 105 %]}

circuits:
  north:
    voltage: 480 V
    limit: 1500 kVA
    resistance: 1.5 mohm
    reactance: 9 mohm
    assets: [CB1, CB2, base_load]
  north_cable: {parent: north, resistance: 12 mohm, reactance: 9 mohm, assets: [CB3]}
  south:
    voltage: 480 V
    limit: 500 kVA
    resistance: 5 mohm
    reactance: 25 mohm
    assets: [CB4, CB5]
  south_cable: {parent: south, resistance: 45 mohm, reactance: 20 mohm, assets: [CB6]}
  car_park:
    voltage: 480 V
    limit: 400 kVA
    resistance: 8 mohm
    reactance: 35 mohm
    assets: [model_s, model_x, leaf]

presets:
  building:
    assets:
      hvac: {power_factor: 0.88}
      solar: {inverter: 250 kVA}
assets:
  base_load: {power_factor: 0.93}
