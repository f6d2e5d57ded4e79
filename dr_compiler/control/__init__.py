"""Running a site: its state, the updated forecast, dispatch, local controllers, simple rules."""
