"""What a period costs, month by month and line by line."""
