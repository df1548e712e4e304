"""From a history of prices and output to typical days."""
