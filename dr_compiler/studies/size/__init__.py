"""What to buy: sizes chosen with a period's whole operation, by the least life-cycle cost."""
