"""The ways to solve a program: as the extensive form, or scenario by scenario."""
