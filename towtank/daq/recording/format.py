"""The names in a recording, and the schemas of its messages."""

FORMAT_VERSION = 1
METADATA = "towtank"
RAW, SAMPLES, LOOP, ESTIMATE, EVENTS = "/raw", "/samples", "/loop", "/estimate", "/events"
