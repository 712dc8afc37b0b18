"""What the layouts share in reading a row: titles, owners, figures, money and edges."""
