"""What goes on around any algorithm, so that its result can be trusted. Start at `supervisor`."""
