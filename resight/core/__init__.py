"""What every layer uses: errors, options, arrays, compilation, charts and estimands."""
