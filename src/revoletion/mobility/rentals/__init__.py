"""The rental simulation: requests are sampled, and served as units become free."""
