"""Two back ends that solve the same solph graph, and the diagnosis of graphs that have no optimum."""
