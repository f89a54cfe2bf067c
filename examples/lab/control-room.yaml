# In the control room: the loop and the page, on the carriage's samples.
# At the model: towtank actuator control-room.yaml fuel
extends: ferry-model
name: control-room
instruments:
  dynamometer: null
  carriage: {protocol: stream, port: carriage, rate: 500, channels: [fx, speed]}
actuators:
  fuel: {source: mqtt}
broker: {url: "mqtt://control-room:1883"}
