"""Synthetic equipment, behind the real protocols on loopback."""
