"""What may be said and how likely it is, as search graphs."""
