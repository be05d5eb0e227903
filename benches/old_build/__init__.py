"""This build against an older one."""
