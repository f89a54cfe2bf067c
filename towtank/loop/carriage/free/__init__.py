"""Free running: the carriage goes as the captive hull would under its own power."""
