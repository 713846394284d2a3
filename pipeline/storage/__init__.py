"""What is kept on disk: values, the store of results, and the records of runs."""
