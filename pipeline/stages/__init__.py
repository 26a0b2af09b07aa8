"""What runs on the client: each stage submits tasks, and decides on their small results."""
