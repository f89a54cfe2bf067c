"""The names in a recording."""

FORMAT_VERSION = 2
MAGIC = b"\x89MCAP0\r\n"
METADATA = "towtank"
RAW, SAMPLES, LOOP, ESTIMATE, EVENTS = "/raw", "/samples", "/loop", "/estimate", "/events"
STATE = "/state"
TOPICS = (RAW, SAMPLES, LOOP, ESTIMATE, EVENTS, STATE)
"""Those that a run writes."""
PLOTS = {SAMPLES: "/plot/samples", LOOP: "/plot/loop"}
"""Those that packing adds for viewers, by the topic that each is made from."""
