"""Bytes from the ports into the recording, and on as samples."""
