"""Measurements of speed and endurance. They borrow the tests' brokers and browser."""

import sys
from pathlib import Path

sys.path.append(str(Path(__file__).parents[1] / "tests"))
