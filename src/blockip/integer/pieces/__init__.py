"""The search by pieces: integers in periods or scenarios, under any first stage."""
