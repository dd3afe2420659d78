"""Records too long for memory, read a piece at a time from one file or many."""
