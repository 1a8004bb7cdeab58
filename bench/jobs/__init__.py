"""The benchmark's jobs, one a file."""
