"""Feature enhancement with a switching linear dynamic model (SLDM)."""
