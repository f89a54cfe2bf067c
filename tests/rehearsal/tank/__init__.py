"""Days on which the service drives the carriage through a programme.

`TankDay` can be scripted, and may span several runs of the service. `plan` draws one from a seed.
"""
