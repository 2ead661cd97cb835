# A network: the bridge of five links
relmodel: 1
kind: network
parameters: {q: 0.05}
components:
  a: {probability: q}
  b: {probability: q}
  c: {probability: q}
  d: {probability: q}
  e: {probability: q}
source: s
target: t
edges:
  - {from: s, to: left, component: a}
  - {from: s, to: right, component: b}
  - {from: left, to: right, component: c}
  - {from: left, to: t, component: d}
  - {from: right, to: t, component: e}
