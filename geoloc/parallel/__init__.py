"""Run the parts of a job side by side: on this machine's cores, or on the user's executor."""
