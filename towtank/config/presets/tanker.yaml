# The 8000 DWT tanker of Chuang and Steen, at constant power in head waves. Its lines, resistance
# and thrusters are not published: all but the main dimensions, the scale and the calm-water speed
# of 7.06 m/s is assumed.
name: tanker

vessel:
  freedoms: 6
  hull: {length: 113.2, breadth: 19, draught: 7.2, depth: 15, block_coefficient: 0.72}  # a stand-in
  added_mass: 500e3
  kg: 6.5
  form_factor: 1.2
  speed: 7.06
  resistance: {b: 2700, d: 250}
  propeller:
    {count: 2, diameter: 3.3, area_ratio: 0.55, pitch_ratio: 1.0, wake: 0.15, thrust_deduction: 0.12}
  thrusters: {positions: [[-53, -4, 5], [-53, 4, 5]], fin_area: 6}
  engine:
    kind: constant-power
    power: 1420.2e3             # for each thruster; 0.8 of it gives 7.06 m/s
    rated_speed: 2.6
    inertia: 8000
    shaft_speed: 2.491
  sensor_lag: 0.2

model:                          # for the tow-rope force
  length: 6.832
  wetted_area: 10.5
  form_factor: 1.2
  scale: 16.57

environment:
  waves: {kind: regular, height: 2, wavelength: 113.2}

autopilot: {mode: path, path: [[0, 0], [1000, 0]]}

governor: {source: none, setpoint: 0.8}           # the share of the engines' power

actuators:
  fuel: {min: -1, max: 1}
  azimuth: {min: -35, max: 35, rate_limit: 6}

loop: {rate: 20}
