"""Plan a site together with its electric vehicle fleet."""
