"""Sizing on typical periods. Every figure that is reported still comes from the whole run."""
