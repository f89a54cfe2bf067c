"""What every layer may use: errors, arrays, text, output and progress."""
