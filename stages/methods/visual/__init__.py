"""Visual features for audio-visual speech recognition."""
