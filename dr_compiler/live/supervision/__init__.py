"""Stands between dispatch and any driver: validation, limits and release."""
