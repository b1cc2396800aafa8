"""Commands that run when a word is heard: the file that lists them, and the queue that runs them."""
