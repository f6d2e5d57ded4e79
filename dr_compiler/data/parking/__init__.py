"""Logs of parking sessions."""
