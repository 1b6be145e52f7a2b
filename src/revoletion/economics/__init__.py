"""Money over time: discounting, billing periods, and the ledger in which each cost is declared once."""
