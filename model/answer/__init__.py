"""What an answer is: an order's times and score, its timetable, and a result with its certificate."""
