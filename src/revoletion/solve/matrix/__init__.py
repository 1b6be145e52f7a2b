"""The default back end: a solph graph as sparse arrays, solved without pyomo."""
