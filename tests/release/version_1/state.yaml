version: 1
time: 2025-07-17T05:58:00Z
assets:
  room: {temperature: 24 degC}
vehicles:
  - {asset: van, soc: 20 %, departure: "18:00"}
peak_so_far: 20 kW
