"""Keys and their values: how they are declared, and the scenario and settings files that give them."""
