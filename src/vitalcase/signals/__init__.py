"""From samples to events and clean traces, each with its quality."""
