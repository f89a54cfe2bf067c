name: sample
model: {mass: 22.5, length: 1.047, wetted_area: 0.5053, scale: 10, water: {kind: fresh, temperature: 19}}
instruments:
  dynamometer:
    port: simulated
    protocol: gsv
    rate: 20
    channels: [fx, speed]
    calibration: {sensitivities: [0.68, 0.67, 0.17, 39, 38, 28], serial_number: "0001"}
simulation: {rest: 3, plateau: 3, acceleration: 0.2, force_noise: 0.1, burst: 0.1}
vessel:
  mass: 22500
  resistance: {b: 423}
  propeller: {diameter: 0.55, count: 2}
governor: {setpoint: 9, kp: 0.5, ki: 0.5}
actuators:
  fuel: {min: 0, max: 15}
supervisor: {timeout: 1}
loop: {rate: 5}
recording: {roll_over: 100}
