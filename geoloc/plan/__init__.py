"""A solved problem: its allocation, figures, tables and layers."""
