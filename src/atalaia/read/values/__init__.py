"""From the text of cells to dates, numbers, ages and labels."""
