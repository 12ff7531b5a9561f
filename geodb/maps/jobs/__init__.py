"""Runs in the background: the queue, the worker, and recovery after a failure."""
