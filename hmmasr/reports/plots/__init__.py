"""Pictures of every stage. `kinds` lists them, and `figure` has what they share."""
