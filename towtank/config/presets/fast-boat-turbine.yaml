# The fast boat with a gas turbine of the paper's power, a shaft with inertia, and a reversing
# gear. Negative fuel is astern.
extends: fast-boat
name: fast-boat-turbine

vessel:
  engine:
    kind: turbine
    power: 2983e3
    rated_speed: 14             # assumed
    stall_torque: 2             # assumed: a free power turbine
    inertia: 1500               # assumed
    lag: 1.5                    # assumed
    full: 15
  sensor_lag: 0.3               # assumed

governor: {setpoint: 12, kp: 2, ki: 0.8, kd: 0}   # assumed

actuators:
  fuel: {min: -15, max: 15, rate_limit: 5}        # assumed
