"""The service over HTTP: its interface for programs, and its page for the operator."""
