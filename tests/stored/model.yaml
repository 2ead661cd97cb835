relmodel: 1
kind: fault_tree
time_unit: h
mission_time: 100
parameters: {q: 1e-3, rate: q / 10}
uncertain: {q: {uniform: {low: 0, high: 2e-3}}}
components:
  valve: {probability: q}
  a: {failure: {exponential: {rate: rate}}}
  b: {failure: {weibull: {shape: 2, scale: 1000}}}
  c: {failure: {file: law.yaml}}
houses: {summer: true}
gates:
  top: {or: [valve, {and: [summer, {at_least: 2, of: [a, b, c]}]}]}
top: top
