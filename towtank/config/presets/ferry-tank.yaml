# A short day at a tank that runs itself, on simulated devices. The 1:10 river ferry of Kunicka
# et al. is towed at three speeds, and then flies the ship's best crossing under its own power.
name: ferry-tank

model:                          # the hull in the tank
  mass: 22.5
  length: 1.047
  wetted_area: 0.5053
  form_factor: 1.364
  scale: 10
  water: {density: 998.4, viscosity: 1.028e-6}

ship:
  water: {density: 999.1, viscosity: 1.139e-6}

instruments:                    # as in ferry-model. The carriage and the actuators are assumed
  dynamometer: {port: simulated, rate: 500, channels: [fx], capacity: {fx: 100}}
  carriage: {port: simulated, rate: 100, channels: [speed]}

carriage:
  travel: 16
  max_speed: 1.5
  max_acceleration: 0.6
  max_jerk: 3
  return_speed: 1.0
  settle: 10
  programme:                    # --programme FILE takes the place of these rows
    - {speed: 0.5, hold: 8}
    - {speed: 0.7, hold: 8}
    - {speed: 0.88, hold: 8}
    - {thrust: ship, hold: 20, label: crossing}    # the ship's 55 s are 17.4 s in the tank

actuators:
  carriage: {source: simulated, lag: 0.05}        # `source: mqtt` for a real one
  fuel: {source: simulated, min: -20, max: 20, lag: 0.02}

simulation:                     # the simulated hull, of which the loop is not told: the paper's fit
  b: 4.81
  c: -0.28
  total_mass: 25.5
  seed: 1

vessel:                         # the ship at full scale. Its mass and resistance only plan the
  mass: 22500                   # crossing: the hull in the tank flies it
  added_mass: 3002
  length: 10.47
  wetted_area: 50.53
  form_factor: 1.364
  water: {density: 999.1, viscosity: 1.139e-6}
  resistance: {b: 423, c: -145}
  propeller:                    # assumed, apart from the count
    count: 2
    diameter: 0.55
    blades: 4
    area_ratio: 0.55
    pitch_ratio: 0.9
    wake: 0.1
    thrust_deduction: 0.1
  engine: {denominator: [0.3, 1]}                 # assumed: a speed-controlled electric drive
  sensor_lag: 0.02              # assumed

route:
  distance: 100
  max_speed: 2.7778             # 10 km/h
  time: 55                      # assumed, as is all below
  max_thrust: 8000
  max_braking: 6000
  max_power: 15000
  max_acceleration: 0.3
  efficiency: 0.45
  fly: true                     # the plan moves the governor's set point
  lead: 0.1

governor: {source: builtin, kp: 3, ki: 10}

loop: {rate: 100}               # a tick is 0.032 s of the ship's time
