"""Section VI of Park, Kang and Joo: its experiments as specs, and its claims as checks."""
