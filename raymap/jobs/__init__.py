"""Running a prediction in parts: in memory or through a folder, on this machine or on a cluster."""
