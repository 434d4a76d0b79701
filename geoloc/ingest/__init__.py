"""Files and frames in, clean GeoDataFrames and arrays out."""
