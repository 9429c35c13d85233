"""One module for each command, named after it, with a ``run`` that returns the exit code."""
