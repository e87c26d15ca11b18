"""Reading labels from tables, seizure lists and annotations, and writing them."""
