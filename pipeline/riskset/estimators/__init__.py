"""The statistics: counts in, estimates out. No SQL, file or config is known here."""
