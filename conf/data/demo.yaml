# Synthetic speech, generated for the run.
name: demo
