"""Audio and visual front ends, dynamic features and enhancement."""
