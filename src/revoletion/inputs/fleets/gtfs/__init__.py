"""Bus duties from a GTFS timetable (https://gtfs.org/documentation/schedule/reference/)."""
