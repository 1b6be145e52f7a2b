"""A `Fleet`, whose sub-fleets serve one stream of requests behind one link to the site."""
