# Two machines share one repair crew, and repair times are far from exponential.
relmodel: 1
kind: mrgp
name: Two machines, one repair crew
time_unit: h
parameters: {rate_a: 0.1, rate_b: 0.1, repair: 1}
timers:
  fix_a: {weibull: {mean: repair, cv2: 2}}
  fix_b: {weibull: {mean: repair, cv2: 2}}
initial: both up
down: [A then B, B then A]
transitions:
  - {from: both up, to: A down, rate: rate_a}
  - {from: both up, to: B down, rate: rate_b}
  - {from: A down, to: A then B, rate: rate_b}
  - {from: B down, to: B then A, rate: rate_a}
  # A's repair keeps its age when B fails meanwhile, since both states have an edge for it.
  - {from: A down, to: both up, timer: fix_a}
  - {from: A then B, to: B down, timer: fix_a}
  - {from: B down, to: both up, timer: fix_b}
  - {from: B then A, to: A down, timer: fix_b}
