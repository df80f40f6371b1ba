"""What every kind of survey shares: results, options, methods, saving and showing."""
