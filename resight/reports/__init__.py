"""Tables, figures, the HTML page and the comparison with printed values."""
