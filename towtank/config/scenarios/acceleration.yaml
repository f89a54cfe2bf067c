# From rest to 30 knots within the turbine's power.
rig: fast-boat-turbine
set: {governor.setpoint: 0}
duration: 120
stimuli:
  - {kind: step, start: 5, value: 12}
checks:
  - {kind: time-to-speed, start: 5, target: 15.43, max: 40}
  - {kind: overshoot, start: 5, max: 10}
  - {kind: bounds, signal: power, max: 3.1e6}
  - {kind: no-trip}
