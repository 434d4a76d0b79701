"""The file format of saved networks and problems: a zip of JSON, NumPy arrays and Arrow columns."""
