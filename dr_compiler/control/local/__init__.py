"""The local controllers that follow a plan or a rule, and their simulator."""
