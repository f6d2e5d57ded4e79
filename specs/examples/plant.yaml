# The paper's six buildings, cooled by one plant in the place of their own units.
# The paper has no plant, so all of this one is assumed. TR is a ton of refrigeration.
version: 1
include: [../campus.yaml]

buses:
  chilled: {carrier: cold}

# Each building's coils move as much heat as its own unit did.
buildings:
  CB1: {assets: {hvac: {cooled_by: {bus: chilled, max: 170 TR}}}}
  CB2: {assets: {hvac: {cooled_by: {bus: chilled, max: 255 TR}}}}
  CB3: {assets: {hvac: {cooled_by: {bus: chilled, max: 340 TR}}}}
  CB4: {assets: {hvac: {cooled_by: {bus: chilled, max: 425 TR}}}}
  CB5: {assets: {hvac: {cooled_by: {bus: chilled, max: 510 TR}}}}
  CB6: {assets: {hvac: {cooled_by: {bus: chilled, max: 595 TR}}}}

assets:
  chillers:
    type: chiller
    bus: chilled
    count: 4
    max_cold: 200 TR # each
    cop: {15 degC: 6.5, 35 degC: 4.5} # with their pumps and towers
    min_load: 30 %
    start_cost: 10 USD
  tank:
    type: thermal_store
    bus: chilled
    capacity: 2000 TRh
    charge_power: 400 TR
    discharge_power: 400 TR
    soc: [5 %, 95 %]
    initial: 50 %
    self_discharge: 1 %/day
