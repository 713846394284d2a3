"""Everything that serves the names of earlier releases. No other code knows them."""
