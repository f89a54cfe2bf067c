# A governor must hold the shaft speed while an irregular head sea works on the thrusters.
rig: tanker
set:
  environment.waves: {kind: jonswap, height: 3, period: 8.5, wavelength: null, components: 50}
  governor: {source: builtin, setpoint: 2.4, kp: 3, ki: 2}
duration: 300
checks:
  - {kind: bounds, signal: shaft_speed, start: 30, min: 2.3, max: 2.5}
  - {kind: bounds, signal: speed, min: 5}
  - {kind: bounds, signal: cross_track, min: -10, max: 10}
  - {kind: no-trip}
