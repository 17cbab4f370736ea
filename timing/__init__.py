"""The step, as every search takes it: what a job does to the time and the cost, rounded towards safety."""
