"""A driver reads, writes and releases one point. All else is in `supervision`."""
