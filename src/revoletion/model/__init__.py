"""The network of one horizon: its graph, its named rows, and the dispatch that comes back."""
