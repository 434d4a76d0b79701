"""Study files. Their keys are the keywords of the functions that they call."""
