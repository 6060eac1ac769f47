"""Fit Subdivision Cage: moving a cage until its Catmull-Clark surface lies on a scan."""
