"""An interior point method that works scenario by scenario, and joins them in the first stage."""
