"""From a name or a user's class to a method or a process, and what identifies its code."""
