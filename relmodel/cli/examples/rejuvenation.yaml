# A Petri net: software that ages, and is restarted at a fixed interval
relmodel: 1
kind: petri_net
time_unit: h
parameters: {interval: 300}
places: {fresh: 1, aged: 0, crashed: 0, restarting: 0}
transitions:
  age: {inputs: fresh, outputs: aged, rate: 1/240}
  crash: {inputs: aged, outputs: crashed, rate: 1/720}
  recover: {inputs: crashed, outputs: fresh, timer: {lognormal: {mean: 2, cv2: 1}}}
  restart:
    guard: fresh + aged > 0
    inputs: {fresh: fresh, aged: aged}
    outputs: restarting
    timer: {deterministic: interval}
  resume: {inputs: restarting, outputs: fresh, rate: 6}
down: crashed + restarting > 0
rewards: {cost: 5000 * crashed + 500 * restarting}
