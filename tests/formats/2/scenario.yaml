rig: rig.yaml
set: {instruments: null, loop.rate: 20}
duration: 40
stimuli:
  - {kind: step, start: 20, value: 10}
faults:
  - {kind: bias, target: shaft_speed_measured, value: 0.5}
checks:
  - {kind: steady-error, target: 9.5, max: 0.01}
