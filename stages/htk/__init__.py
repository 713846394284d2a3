"""Import and export of HTK's feature files, models (MMF) and HCopy configurations."""
