"""From objectives and a framed question to the ranking search, and back to answers."""
