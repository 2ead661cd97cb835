# A unit that wears out is replaced at a fixed age, or sooner if it breaks down.
relmodel: 1
kind: mrgp
name: Age replacement
time_unit: h
parameters: {age: 500}
timers:
  life: {weibull: {shape: 2.5, scale: 1000}}
  planned: {deterministic: age}
initial: working
down: [replacing, broken]
transitions:
  - {from: working, to: broken, timer: life}
  - {from: working, to: replacing, timer: planned}
  - {from: replacing, to: working, rate: 1/2}
  - {from: broken, to: working, rate: 1/24}
