# Two processors, where a failure that is not covered forces a reboot: a plain Markov chain.
relmodel: 1
kind: ctmc
name: Two processors with imperfect coverage
time_unit: h
parameters: {failure: 1/5000, coverage: 0.9, repair: 1/4}
initial: two
down: [rebooting, none]
transitions:
  - {from: two, to: reconfiguring, rate: 2 * coverage * failure}
  - {from: two, to: rebooting, rate: 2 * (1 - coverage) * failure}
  - {from: reconfiguring, to: one, rate: 120}
  - {from: rebooting, to: one, rate: 6}
  - {from: one, to: two, rate: repair}
  - {from: one, to: none, rate: failure}
  - {from: none, to: one, rate: repair}
