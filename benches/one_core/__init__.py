"""Speed on one core, against stock, the peers and other formats."""
