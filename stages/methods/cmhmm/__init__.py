"""The continuous mixture HMM (CMHMM), whose mixture weights depend on the previous frame."""
