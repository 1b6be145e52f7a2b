"""What a grid connection is billed beyond its prices per Wh: in the objective, and in the results."""
