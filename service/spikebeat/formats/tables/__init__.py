"""Tables as people and devices save them: text with any separator, and xlsx."""
