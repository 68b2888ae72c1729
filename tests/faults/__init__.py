"""Deliveries that are disturbed: by failing system calls, by signals, and by each other."""
