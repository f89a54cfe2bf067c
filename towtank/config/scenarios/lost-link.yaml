# The link to the actuator breaks for five seconds. The supervisor must trip at once, and stay
# tripped when the link is back.
rig: fast-boat
set: {governor.setpoint: 10}
duration: 60
faults:
  - {kind: disconnect, target: fuel.link, start: 40, end: 45}
checks:
  - {kind: no-trip, end: 40}
  - {kind: trip, start: 40, max: 0.3, reason: fuel}
  - {kind: bounds, name: the fuel stays shut, signal: fuel, start: 45.1, max: 0}
