# The shaft-speed sensor sticks at zero, so the governor opens the fuel. The overspeed alarm,
# which has its own pick-up, must stop it.
rig: fast-boat
set:
  governor.setpoint: 10
  supervisor.alarms: [{signal: shaft_speed, max: 12, dwell: 0.5}]
duration: 100
faults:
  - {kind: stuck, target: shaft_speed_measured, start: 60, value: 0}
checks:
  - {kind: no-trip, end: 60}
  - {kind: trip, start: 60, max: 10, reason: shaft_speed}
  - {kind: bounds, signal: shaft_speed, max: 13}
  - {kind: bounds, name: the fuel is shut, signal: fuel, start: 70, max: 0}
