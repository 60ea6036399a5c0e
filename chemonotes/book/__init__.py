"""What only the book's notebooks need: verdicts, and what chapters share with their checks."""
