"""The published methods, one file each. They label the beats that the shared detector finds."""
