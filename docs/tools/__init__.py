"""What makes the manual: its generated reference, its pictures, the runner of its examples, and the site."""
