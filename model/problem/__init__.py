"""What a problem is: its jobs, learning, law and objective, and what is true of them."""
