"""One module to a layout of table. `imports.kinds` tells them apart."""
