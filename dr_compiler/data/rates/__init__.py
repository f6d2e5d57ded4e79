"""Utilities' rate records."""
