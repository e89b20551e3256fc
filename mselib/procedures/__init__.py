"""Parts of management procedures, their tuning, and the check for exceptional circumstances."""
