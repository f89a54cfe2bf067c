"""Every HTML report and figure."""
