"""How fleets move and charge: demand sampling, the rental simulation and the charging rules."""
