# A block diagram: a generator with a warm spare, and one repair crew
relmodel: 1
kind: block_diagram
time_unit: h
parameters: {life: 2000}
crews: 1
components:
  main: {failure: {exponential: {mean: life}}, repair: {lognormal: {mean: 24, cv2: 1}}}
  spare: {failure: {exponential: {mean: life}}, repair: {lognormal: {mean: 24, cv2: 1}}}
  bus: {failure: {exponential: {rate: 1e-6}}, repair: {deterministic: 4}, priority: 1}
top: {series: [bus, {standby: [main, spare], dormancy: 0.1, switch: 0.99}]}
