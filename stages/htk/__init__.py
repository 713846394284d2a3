"""HTK's feature files, model files and front-end settings."""
