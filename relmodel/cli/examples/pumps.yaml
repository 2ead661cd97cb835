# A fault tree: two repairable pumps behind one valve
relmodel: 1
kind: fault_tree
name: Loss of flow
time_unit: h
mission_time: 8760
parameters: {repair: 12}
components:
  pump_a: {failure: {weibull: {shape: 1.5, scale: 8000}}, repair: {exponential: {mean: repair}}}
  pump_b: {failure: {exponential: {rate: 1e-4}}, repair: {lognormal: {mean: repair, cv2: 1}}}
  valve: {probability: 1e-4}
gates:
  no_flow: {or: [valve, no_pump]}
  no_pump: {and: [pump_a, pump_b]}
top: no_flow
