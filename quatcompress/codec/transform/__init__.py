"""From stored numbers to pixels, and the forward transforms that mirror that."""
