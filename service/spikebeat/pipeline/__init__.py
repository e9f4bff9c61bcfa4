"""The steps from a signal to labelled beats, for a whole recording and for a live one."""
