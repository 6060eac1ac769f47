"""Fillets, chamfers and blends between the walls on either side of a selection."""
