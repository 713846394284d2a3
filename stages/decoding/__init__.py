"""Best path, N-best, alignment and CMHMM search."""
