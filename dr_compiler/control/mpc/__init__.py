"""Model predictive control: the bid, and a new plan from each measured state."""
