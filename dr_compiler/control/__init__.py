"""Running a site: its state, the MPC, the local controllers and business as usual."""
