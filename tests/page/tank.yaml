name: tank
model: {mass: 22.5, length: 1.047, wetted_area: 0.5053, scale: 10}
instruments:
  dynamometer: {port: simulated, rate: 200, channels: [fx], capacity: {fx: 100}}
  carriage: {port: simulated, rate: 100, channels: [speed]}
actuators: {carriage: {source: simulated}}
carriage:
  travel: 20
  max_speed: 1.5
  max_acceleration: 0.5
  return_speed: 1.5
  settle: 5
  programme:
    - {speed: 0.9, hold: 8, label: <img src=x onerror=alert(1)>}
    - {speed: 0.6, hold: 8}
    - {speed: 0.75, hold: 8}
