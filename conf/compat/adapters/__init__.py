"""Released functions and classes that have no one successor, written in terms of today's."""
