"""What starts, joins and watches the processes."""
