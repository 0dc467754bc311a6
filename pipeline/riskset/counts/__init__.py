"""Plan the scans that reduce people to counts, and shape what they return."""
