"""What all reports share: the page, the style of figures, and wording."""
