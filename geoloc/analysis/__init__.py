"""Describe demand; judge, compare and test plans."""
