# The fast boat's loop as Grządziela and Hożyń print it. It is unstable: it only looks well
# because its set point equals the actuator's limit. A test of a governor must fail it.
extends: fast-boat
name: fast-boat-published

governor:
  kp: 9.9
  ki: 3.1
  kd: 0.8
  derivative_filter: 100        # assumed

actuators:
  fuel:
    kind: integrating           # the command is the rate at which the fuel changes
    rate_limit: 15              # assumed
