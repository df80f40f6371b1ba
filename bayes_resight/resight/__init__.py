"""Mark-resight: sightings of marked and unmarked animals."""
