# Wigley III (Journée 1992), towed at Fn 0.2 in head waves, free to heave and pitch.
# Set `vessel.hull.offsets` and `vessel.hull.draught` for another hull: its mass follows.
name: wigley

vessel:
  freedoms: 6
  locked: [surge, sway, roll, yaw]
  hull: {form: wigley, length: 3, breadth: 0.3, draught: 0.1875}
  water: {density: 1000, viscosity: 1.139e-6}     # the viscosity is assumed
  kg: 0.17
  gyradii: [0.35, 0.25, 0.25]   # roll and yaw are assumed
  speed: 1.085

environment:
  waves: {kind: regular, height: 0.02, wavelength: 3.75}

loop: {rate: 100}
