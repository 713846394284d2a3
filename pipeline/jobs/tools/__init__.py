"""Does the work of the commands that run no experiment."""
