"""Leap: connecting with Ocean's own configuration, and jobs that outlive a process."""
