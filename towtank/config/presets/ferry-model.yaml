# The 1:10 model of a 12 m river ferry, towed on simulated instruments, and the ferry itself in
# the closed loop. From Kunicka et al., "Evaluation of a Small Inland Ferry's Energy Requirements
# from the Acceleration Stage of Towing Tank Model Tests". Units are SI.
name: ferry-model               # the MQTT topic level

model:                          # the hull in the tank
  mass: 22.5                    # as weighed; added mass is the estimated total less this
  length: 1.047                 # waterline
  wetted_area: 0.5053
  form_factor: 1.364            # 1 + k
  scale: 10
  water: {density: 998.4, viscosity: 1.028e-6}    # or {kind: fresh, temperature: 19}

ship:
  water: {density: 999.1, viscosity: 1.139e-6}
  allowances: none              # or ittc-1978

instruments:
  dynamometer:
    port: simulated             # or /dev/ttyACM0, COM3, socket://host:port
    protocol: lines             # lines, gsv, dataq, amti
    rate: 500
    channels: [fx, fy, fz, mx, my, mz]
    capacity: {fx: 100, fy: 100, fz: 200, mx: 5, my: 5, mz: 2.5}    # assumed, apart from fx
  carriage:
    port: simulated
    protocol: lines             # lines, qsb, nmea
    rate: 100                   # assumed
    channels: [speed]

acquisition:
  force: fx                     # any signed sum of channels
  auto_zero: true               # the force is zeroed while the carriage rests

simulation:                     # what simulated instruments read: the paper's fit and noise
  b: 4.81
  c: -0.28
  total_mass: 25.5
  speed: 0.88
  acceleration: 0.134
  plateau: 10
  force_noise: 4.0
  seed: 1

vessel:                         # the ferry at full scale; remove it, with the three sections
  mass: 22500                   # after it, to acquire only
  added_mass: 3002
  length: 10.47
  wetted_area: 50.53
  form_factor: 1.364
  water: {density: 999.1, viscosity: 1.139e-6}
  resistance: {b: 423, c: -145} # the paper's model-scale fit, scaled up
  live_estimate: true           # the tow's own estimate takes over once it can be trusted
  propeller:                    # assumed, apart from the count
    count: 2
    diameter: 0.55
    blades: 4
    area_ratio: 0.55
    pitch_ratio: 0.9
    wake: 0.1
    thrust_deduction: 0.1
  engine: {denominator: [0.5, 1.5, 1]}            # assumed: lags of 1 s and 0.5 s
  sensor_lag: 0.1               # assumed

governor: {source: builtin, setpoint: 9, kp: 1.5, ki: 1.0, kd: 0.3}    # assumed; rev/s

actuators:
  fuel: {source: simulated, min: 0, max: 15}      # assumed; `source: mqtt` for a real one

loop: {rate: 100}
