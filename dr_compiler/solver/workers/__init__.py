"""Where the scenarios are solved: in this process, in child processes or on a cluster."""
