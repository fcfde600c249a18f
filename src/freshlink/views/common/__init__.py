"""What all views share: words, numbers, figures, pages and files."""
