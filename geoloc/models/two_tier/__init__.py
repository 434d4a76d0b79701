"""The two-tier trauma system of Zhu and others (2016)."""
