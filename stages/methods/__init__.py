"""The papers' own methods. No other package of `stages` imports from here."""
