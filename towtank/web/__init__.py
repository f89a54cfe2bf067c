"""The operator's page, plots and reports."""
