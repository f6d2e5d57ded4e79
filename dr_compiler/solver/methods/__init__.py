"""The ways to solve a program: in one piece, or scenario by scenario."""
