# Full ahead to full astern. The shaft passes through zero with the boat still under way.
rig: fast-boat-turbine
duration: 120
stimuli:
  - {kind: step, start: 80, value: -8}
checks:
  - {kind: time-to-speed, name: the shaft reverses, start: 80, signal: shaft_speed, target: 0, max: 20}
  - {kind: time-to-speed, name: the boat stops, start: 80, target: 0, max: 30}
  - {kind: bounds, signal: thrust, min: -500e3, max: 500e3}
  - {kind: no-trip}
