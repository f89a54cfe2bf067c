"""The running system: tasks, the tick, MQTT, the broker and child processes."""
