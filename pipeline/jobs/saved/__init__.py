"""What an output folder saves so that a run can be reported and run again anywhere."""
