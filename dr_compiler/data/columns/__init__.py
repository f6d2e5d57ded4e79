"""What a table's columns and rows mean: numbers, units and filters."""
