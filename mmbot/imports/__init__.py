"""Reading other systems' records, one module to a layout."""
