# The 12 m river ferry of Kunicka et al. at full scale, flying the 100 m crossing that needs
# least energy. Its resistance is the paper's model-scale fit, scaled up.
name: ferry

vessel:
  mass: 22500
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

governor: {source: builtin, kp: 3, ki: 10}        # assumed

actuators:
  fuel: {source: simulated, min: -20, max: 20}    # assumed

loop: {rate: 100}
