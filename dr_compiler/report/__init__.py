"""What users read: Markdown pages, their tables and their figures."""
