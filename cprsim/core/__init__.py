"""What every layer shares: samples, the protocol of methods and processes, options and errors."""
