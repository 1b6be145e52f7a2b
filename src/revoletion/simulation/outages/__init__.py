"""Sizes and levels that carry the critical load through an outage of the power grid."""
