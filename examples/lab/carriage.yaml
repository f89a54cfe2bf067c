# On the carriage: acquires and records, whatever the network does, and shares its samples.
name: carriage
model: {mass: 22.5}
instruments:
  dynamometer: {port: /dev/ttyACM0, protocol: lines, rate: 500, channels: [fx, fy, fz, mx, my, mz]}
  carriage: {port: /dev/ttyUSB0, protocol: lines, rate: 100, channels: [speed]}
acquisition: {share: true}
broker: {url: "mqtt://control-room:1883"}
