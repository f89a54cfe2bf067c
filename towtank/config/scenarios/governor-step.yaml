# A governor must reach and hold a speed inside the actuator's range.
# It passes on fast-boat, and fails with --rig fast-boat-published.
rig: fast-boat
set: {governor.setpoint: 10}
duration: 150
checks:
  - {kind: overshoot, max: 15}
  - {kind: settling, band: 2, max: 60}
  - {kind: steady-error, max: 0.05}
  - {kind: no-trip}
