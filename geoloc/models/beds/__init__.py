"""Where a new hospital goes, and how many beds every hospital gets."""
