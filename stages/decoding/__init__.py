"""Recognisers, rescoring, decoding in quiet and in noise, and tuning and selection on dev."""
