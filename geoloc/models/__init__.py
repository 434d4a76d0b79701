"""One model a file: check the arguments, formulate, and return a Plan."""
