"""Recordings, as docs/recordings.md describes them."""
