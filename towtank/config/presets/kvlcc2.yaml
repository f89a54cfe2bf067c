# The 7 m model of the KVLCC2 tanker, by the MMG standard method (Yasukawa and Yoshimura 2015).
name: kvlcc2

model: {length: 7.0, scale: 45.7}                 # for IMO's criteria: the ship is 320 m long

vessel:
  freedoms: 3
  hull: {length: 7.0, breadth: 1.27, draught: 0.46, block_coefficient: 0.7996}    # a stand-in shape
  water: {density: 1000, viscosity: 1.139e-6}     # assumed
  mass: 3270
  lcg: 0.25
  gyradii: [0.35, 0.25, 0.25]
  added_mass: 247.94            # m_x' = 0.022, on ½ρL²d
  added_masses: {sway: 2513.21, yaw: 6074.53}     # m_y' = 0.223 and J_z' = 0.011
  speed: 1.179
  resistance: {b: 35.42}        # R_0' = 0.022, on ½ρLd
  manoeuvring:
    x: [-0.04, 0.002, 0.011, 0.771]
    y: [-0.315, 0.083, -1.607, 0.379, -0.391, 0.008]
    n: [-0.137, -0.049, -0.03, -0.294, 0.055, -0.013]
    wake_change: [2.0, 1.6, 1.1]
    propeller_x: -0.48
  propeller:
    diameter: 0.216
    thrust_polynomial: [0.2931, -0.2753, -0.1385]
    pitch_ratio: 0.72           # assumed, with the next: they give only the torque
    area_ratio: 0.43
    wake: 0.4
    thrust_deduction: 0.22
  engine: {denominator: [1], shaft_speed: 11.85}  # the shaft speed is held
  rudder:
    area: 0.0539
    height: 0.345
    lift_slope: 2.747
    x: -0.5
    resistance_deduction: 0.387
    hull_factor: 0.312
    hull_x: -0.464
    wake_ratio: 1.09
    race_factor: 0.5
    straightening: [0.64, 0.395]
    effective_x: -0.71

governor: {source: none, setpoint: 11.85}

actuators:
  fuel: {min: -12, max: 20, unit: rev/s}          # assumed limits
  rudder: {min: -35, max: 35, rate_limit: 11.9}

loop: {rate: 100}
