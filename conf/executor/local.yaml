# Processes on this machine, as many as `workers`.
name: local
