"""What one solve keeps track of: time, threads, the best plan and proof, and the back end."""
