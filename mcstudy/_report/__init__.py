"""Tables and figures from summaries."""
